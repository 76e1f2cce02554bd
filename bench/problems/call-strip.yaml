# A call on each of five unlike, correlated assets: five kinks, and nothing that reduces the dimension.
dim: 5
maturity: 1
x0: 80 + 10*i
params:
  vol: 0.1 + 0.05*i
dynamics:
  model: black-scholes
  rate: 0.04
  volatility: vol
  correlation: 0.6
let:
  v: vol*sqrt(max(T - t, 1e-12))
  strike: 110*exp(-0.04*(T - t))
terminal: sum(max(x - 110, 0))
solution: sum(x*normcdf(log(x/strike)/v + v/2) - strike*normcdf(log(x/strike)/v - v/2))
