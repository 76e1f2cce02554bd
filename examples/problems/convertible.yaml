# A convertible bond that the issuer may call, and that may default.
# The share is lost in a default, so until then it grows by the hazard too.
name: convertible
dim: 1
maturity: 3
x0: 90
params: {hazard: 0.03}
dynamics: {model: black-scholes, rate: 0.04, dividend: 0.02 - hazard, volatility: 0.3}
events:
  - {intensity: hazard, pay: 40, stop: true}
  - {dates: 6, pay: 1.5}
  - {name: call, at: [1, 1.5, 2, 2.5], by: issuer, pay: "max(105, x)", stop: true}
terminal: max(100, x)
exercise: american
obstacle: x
# A grid.
reference: 106.2888
