# A call that ends, for a rebate, when the spot touches 95.
name: down-and-out
dim: 1
maturity: 0.5
x0: 100
dynamics: {model: black-scholes, rate: 0.08, dividend: 0.04, volatility: 0.25}
events:
  - {during: [0, T], if: x <= 95, pay: 3, stop: true}
terminal: max(x - 100, 0)
# The closed form, from Haug's tables.
reference: 6.7924
