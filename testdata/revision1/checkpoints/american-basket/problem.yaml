dim: 2
maturity: 1
x0: [100, 95]
dynamics: {model: black-scholes, rate: 0.06, dividend: [0, 0.01], volatility: [0.2, 0.3], correlation: 0.4}
terminal: max(100 - mean(x), 0)
exercise: american
train: {effort: quick, batch: 64}
