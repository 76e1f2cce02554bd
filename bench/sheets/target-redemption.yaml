# A forward that gains monthly until a target is reached, and loses double.
dim: 1
maturity: 1
x0: 1.05
dynamics: {model: black-scholes, rate: 0.02, dividend: 0.02, volatility: 0.1}
memory:
  gained: {start: 0}
let:
  gain: max(x - 1, 0)
events:
  - {dates: 12, pay: "min(gain, 0.4 - gained) - 2*max(1 - x, 0)", set: {gained: gained + gain}}
  - {dates: 12, if: gained >= 0.4, stop: true}
terminal: 0
# Monte Carlo, with a standard error of 4e-05; see references.py.
reference: 0.05849106
