# The Allen–Cahn equation, a reaction–diffusion equation with a double-well potential.
# A benchmark of E, Han and Jentzen's Deep BSDE papers, whose value is the reference.
name: allen-cahn
dim: 100
maturity: 0.3
x0: 0
dynamics:
  drift: 0
  diffusion: sqrt(2)
driver: y - y^3
terminal: 1/(2 + 0.4*sum(x^2))
reference: 0.052802
