# A put that may be exercised only at random times.
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.08, volatility: 0.25}
events:
  - {intensity: 3, by: holder, pay: 105 - x, stop: true}
terminal: max(105 - x, 0)
# A grid; see references.py.
reference: 9.092632
