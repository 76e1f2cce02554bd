# A put on one asset that can be exercised on 50 dates.
# From Longstaff and Schwartz (2001); the region holds their spots, 36 to 44. The reference is
# by quadrature.
name: bermudan-put
dim: 1
maturity: 1
x0: 40
params:
  strike: 40
dynamics:
  model: black-scholes
  rate: 0.06
  volatility: 0.2
terminal: max(strike - x[1], 0)
exercise: {dates: 50}
region: {low: 35, high: 45}
reference: 2.314068
