# A put with a knock-out that is watched only in the middle of its life.
dim: 1
maturity: 1.5
x0: 40
dynamics: {model: black-scholes, rate: 0.03, volatility: 0.35}
events:
  - {during: [0.5, 1], if: x < 30, pay: 2, stop: true}
terminal: max(42 - x, 0)
# A grid; see references.py.
reference: 2.58773
