# For gamma and theta.
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.05, volatility: 0.25}
terminal: max(100 - x, 0)
exercise: american
region: {low: 70, high: 130}
