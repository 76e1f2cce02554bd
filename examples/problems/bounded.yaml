# A semilinear PDE whose solution is a damped cosine.
# From section 5.1 of Huré, Pham and Warin (2020), with a misprint in the driver mended.
# For their one-dimensional case, set dim=1 and maturity=2.
name: bounded
dim: 10
maturity: 1
x0: 1
dynamics:
  drift: 0.2/d
  diffusion: 1/sqrt(d)
let:
  total: sum(x)
  height: exp((T - t)/2)
  source: height*(cos(total) + 0.2*sin(total)) - (height^2*sin(total)*cos(total))^2/2
driver: source + (y*sum(z))^2/(2*d)
terminal: cos(total)
solution: height*cos(total)
reference: -1.3833951
