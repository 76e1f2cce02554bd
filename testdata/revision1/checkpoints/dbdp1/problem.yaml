dim: 3
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.02, volatility: [0.2, 0.3, 0.25], correlation: 0.5}
terminal: max(mean(x) - 100, 0)
train: {scheme: dbdp1, steps: 4, iterations: 20, first_iterations: 80, batch: 128, layers: [7, 7]}
