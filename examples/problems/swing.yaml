# A swing option: ten rights to sell at 100, at most one on each of 50 dates.
name: swing
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.05, volatility: 0.3}
memory:
  left: {start: 10, values: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
events:
  - {dates: 50, by: holder, if: left > 0, pay: 100 - x, set: {left: left - 1}}
terminal: 0
# Quadrature.
reference: 94.15278
