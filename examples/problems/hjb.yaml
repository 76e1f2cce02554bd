# The Hamilton–Jacobi–Bellman equation of a linear-quadratic control problem.
# From Han, Jentzen and E (2018); lambda is the strength of the control. The Cole–Hopf transform
# turns u(0, 0) into an integral against the chi-square law, which gives the reference.
name: hjb
dim: 100
maturity: 1
x0: 0
params:
  lambda: 1
dynamics:
  drift: 0
  diffusion: sqrt(2)
driver: -lambda*sum(du^2)
terminal: log((1 + sum(x^2))/2)
reference: 4.590162
