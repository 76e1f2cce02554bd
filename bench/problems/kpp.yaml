# A travelling wave of the Fisher-KPP equation, with a strong reaction.
dim: 20
maturity: 1
x0: 0
params:
  growth: 6
dynamics:
  drift: 0
  diffusion: sqrt(2)
let:
  wave: sigmoid(dot(i, x)/norm(i)*sqrt(growth/6) + 5*growth/6*(T - t) - 4)^2
driver: growth*y*(1 - y)
terminal: wave
solution: wave
