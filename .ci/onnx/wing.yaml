# A call so far out of the money that its values span many powers of ten.
name: wing
dim: 1
maturity: 1/12
x0: 100
dynamics: {model: black-scholes, rate: 0.01, volatility: 0.25}
terminal: max(x[1] - 140, 0)
