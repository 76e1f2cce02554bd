# For gamma and theta.
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.05, volatility: 0.25}
terminal: max(x - 100, 0)
region: {low: 70, high: 130}
