# An autocallable on the worst of three assets, whose missed coupons are made up later.
name: autocall
dim: 3
maturity: 2
x0: 100
dynamics: {model: black-scholes, rate: 0.03, volatility: [0.2, 0.25, 0.3], correlation: 0.5}
memory:
  missed: {start: 0, values: [0, 1, 2, 3]}
let:
  worst: min(x)
events:
  - dates: 4
    pay: 4*(missed + 1)*(worst >= 70)
    set: {missed: "where(worst >= 70, 0, min(missed + 1, 3))"}
  - {dates: 4, if: worst >= 100, pay: 100, stop: true}
terminal: where(worst >= 60, 100, worst)
# Monte Carlo, with a standard error of 0.007.
reference: 96.726
