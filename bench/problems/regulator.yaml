# Linear-quadratic control with a running cost, mean reversion and no terminal cost.
dim: 10
maturity: 1.5
x0: 0.5
params:
  pull: 0.2*i
  root: sqrt(pull^2 + 1)
dynamics:
  drift: -pull*x
  diffusion: 0.7
let:
  c: (exp(root*(T - t)) + exp(-root*(T - t)))/2
  s: (exp(root*(T - t)) - exp(-root*(T - t)))/2
driver: sum(x^2) - sum(du^2)/4
terminal: 0
solution: sum(x^2*s/(root*c + pull*s) + 0.49*(log(c + pull*s/root) - pull*(T - t)))
