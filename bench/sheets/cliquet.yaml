# Eight quarterly returns, each kept between -3% and 5%, with a floor under their sum.
dim: 1
maturity: 2
x0: 100
dynamics: {model: black-scholes, rate: 0.03, volatility: 0.2}
memory:
  last: {start: 100}
  total: {start: 0}
events:
  - dates: 8
    set:
      total: total + clamp(x/last - 1, -0.03, 0.05)
      last: x
terminal: 100*max(total, 0.02)
# Monte Carlo, with a standard error of 0.0002; see references.py.
reference: 7.989342
