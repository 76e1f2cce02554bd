dim: 2
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.02, volatility: [0.2, 0.3], correlation: 0.3}
terminal: max(mean(x) - 100, 0)
train: {iterations: 20, first_iterations: 80, batch: 128, layers: [7, 7]}
