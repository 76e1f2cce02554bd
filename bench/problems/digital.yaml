# A one-week digital on the geometric mean of three exchange rates near 0.007: g jumps.
dim: 3
maturity: 0.02
x0: 0.007
dynamics:
  model: black-scholes
  rate: 0.04
  volatility: 0.12
  correlation: 0.5
let:
  left: max(T - t, 1e-12)
terminal: prod(x)^(1/d) > 0.00705
solution: exp(-0.04*left)*normcdf((mean(log(x/0.00705)) + (0.04 - 0.12^2/2)*left)/(0.12*sqrt(left*(1 + (d - 1)*0.5)/d)))
