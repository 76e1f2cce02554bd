# A reaction–diffusion equation with an oscillating solution.
# A benchmark of E, Han and Jentzen's Deep BSDE papers.
name: reaction-diffusion
dim: 100
maturity: 1
x0: 0
dynamics:
  drift: 0
  diffusion: 1
let:
  wave: 1.6 + sin(sum(x)/sqrt(d))*exp((t - T)/2)
driver: min(1, (y - wave)^2)
terminal: 1.6 + sin(sum(x)/sqrt(d))
solution: wave
reference: 1.6
