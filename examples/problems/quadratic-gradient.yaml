# A PDE whose driver grows with the square of the gradient.
# A benchmark of E, Han and Jentzen's Deep BSDE papers. The solution is sin(w^alpha); slope and
# curvature are its derivatives by w, kept finite at the one point where w is 0.
name: quadratic-gradient
dim: 100
maturity: 1
x0: 0
params:
  alpha: 0.4
dynamics:
  drift: 0
  diffusion: 1
let:
  radius2: mean(x^2)
  w: max(T - t + radius2, 1e-12)
  power: w^alpha
  slope: alpha*power/w*cos(power)
  curvature: (alpha - 1)*slope/w - (alpha*power/w)^2*sin(power)
  gradient2: 4*radius2*slope^2/d
  laplacian: 2*slope + 4*radius2*curvature/d
driver: sum(z^2) - gradient2 + slope - laplacian/2
terminal: sin(radius2^alpha)
solution: sin((T - t + radius2)^alpha)
reference: 0.841471
