# A call that is lost if the spot ever leaves a corridor.
name: double-knock-out
dim: 1
maturity: 0.25
x0: 100
dynamics: {model: black-scholes, rate: 0.1, volatility: 0.25}
events:
  - {during: [0, T], if: x <= 80 or x >= 120, stop: true}
terminal: max(x - 100, 0)
# The closed form, from Haug's tables.
reference: 2.6387
