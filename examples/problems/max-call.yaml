# A Bermudan call on the best of several assets.
# From Andersen and Broadie (2004). The reference is the middle of the 95% interval
# [26.138, 26.174] of Becker, Cheridito and Jentzen (2019).
name: max-call
dim: 5
maturity: 3
x0: 100
params:
  strike: 100
dynamics:
  model: black-scholes
  rate: 0.05
  dividend: 0.1
  volatility: 0.2
terminal: max(max(x) - strike, 0)
exercise: {dates: 9}
reference: 26.156
