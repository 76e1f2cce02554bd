# A call under a displaced diffusion, whose volatility depends on the spot and on time.
dim: 1
maturity: 3
x0: 50
dynamics:
  drift: 0
  diffusion: (0.1 + 0.05*t)*(x + 40)
let:
  v: sqrt(max((0.1 + 0.05*T)^3 - (0.1 + 0.05*t)^3, 1e-12)/0.15)
  k: log(max(x + 40, 1e-6)/95)/v
terminal: max(x - 55, 0)
solution: (x + 40)*normcdf(k + v/2) - 95*normcdf(k - v/2)
