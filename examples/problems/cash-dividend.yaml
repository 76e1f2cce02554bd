# A call on a stock that pays 7 in cash halfway.
name: cash-dividend
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.06, volatility: 0.3}
events:
  - at: [0.5]
    set: {x: "max(x - 7, 0)"}
terminal: max(x - 100, 0)
# Quadrature.
reference: 11.106242
