# Pays for each of 26 dates on which the spot is in a corridor, but only if there are at least ten.
dim: 1
maturity: 0.5
x0: 1.1
dynamics: {model: black-scholes, rate: 0.04, dividend: 0.02, volatility: 0.09}
memory:
  days: {start: 0}
events:
  - {dates: 26, if: x > 1.06 and x < 1.14, set: {days: days + 1}}
terminal: where(days >= 9.5, days/26, 0)
# Monte Carlo, with a standard error of 7e-05; see references.py.
reference: 0.5601654
