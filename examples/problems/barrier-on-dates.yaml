# A down-and-out call whose barrier is looked at on 50 dates.
name: barrier-on-dates
dim: 1
maturity: 0.2
x0: 100
dynamics: {model: black-scholes, rate: 0.1, volatility: 0.3}
events:
  - {dates: 50, if: x <= 95, stop: true}
terminal: max(x - 100, 0)
# Quadrature. The case is Broadie, Glasserman and Kou's.
reference: 4.9068
