# A put on a stock that may fall to nothing.
dim: 1
maturity: 2
x0: 30
dynamics: {model: black-scholes, rate: 0.03, dividend: -0.04, volatility: 0.3}
events:
  - {intensity: 0.04, set: {x: 0}}
terminal: max(28 - x, 0)
# Black-Scholes, weighted by the chance of no ruin; see references.py.
reference: 4.295384
