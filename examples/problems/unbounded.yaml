# A semilinear PDE whose solution grows without bound and oscillates fast.
# From section 5.2 of Huré, Pham and Warin (2020). The source term is built so that u solves it.
name: unbounded
dim: 8
maturity: 1
x0: 0.5
dynamics:
  drift: 0
  diffusion: 1/sqrt(d)
let:
  angle: dot(i, x)
  growth: mean(where(x < 0, sin(x), x))
  u: (T - t)*growth + cos(angle)
  gradient_sum: (T - t)*mean(where(x < 0, cos(x), 1)) - sum(i)*sin(angle)
  laplacian: -(T - t)*mean(where(x < 0, sin(x), 0)) - sum(i^2)*cos(angle)
  source: growth - (laplacian + u*gradient_sum)/(2*d) - u^2/2
driver: source + y*sum(z)/(2*sqrt(d)) + y^2/2
terminal: cos(angle)
solution: u
reference: 1.1603167
