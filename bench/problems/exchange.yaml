# Margrabe's option to exchange two unlike, correlated assets, over ten years.
dim: 2
maturity: 10
x0: [5200, 4700]
dynamics:
  model: black-scholes
  rate: 0.03
  dividend: [0.01, 0.03]
  volatility: [0.35, 0.15]
  correlation: -0.3
let:
  v: sqrt((0.35^2 + 0.15^2 + 2*0.3*0.35*0.15)*max(T - t, 1e-12))
  a: x[1]*exp(-0.01*(T - t))
  b: x[2]*exp(-0.03*(T - t))
terminal: max(x[1] - x[2], 0)
solution: a*normcdf(log(a/b)/v + v/2) - b*normcdf(log(a/b)/v - v/2)
