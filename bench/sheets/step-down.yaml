# An autocallable on the worst of two, with a falling trigger and a knock-in that is watched always.
dim: 2
maturity: 3
x0: 100
params:
  trigger: {until: [1, 2, 3], values: [100, 92, 85]}
dynamics: {model: black-scholes, rate: 0.025, dividend: [0.02, 0.035], volatility: [0.22, 0.28], correlation: 0.6}
memory:
  knocked: {start: 0, values: [0, 1]}
events:
  - {during: [0, T], if: min(x) < 60, set: {knocked: 1}}
  - {dates: 6, if: min(x) >= trigger, pay: 100 + 9*t, stop: true}
terminal: where(knocked == 1, min(x), 100)
# Monte Carlo, with a standard error of 0.01; see references.py.
reference: 88.73349
