# A Hamilton-Jacobi-Bellman equation whose solution mixes three directions.
dim: 12
maturity: 1
x0: 0
params:
  lambda: 3
  a: sin(i)/2
  b: cos(2*i)/2
  c: (i - 6)/15
dynamics:
  drift: 0
  diffusion: 1
let:
  mix: exp(dot(a, x) + dot(a, a)*(T - t)/2) + exp(dot(b, x) + dot(b, b)*(T - t)/2) + 2 + sin(dot(c, x))*exp(-dot(c, c)*(T - t)/2)
driver: -lambda*sum(z^2)/2
terminal: -log(mix)/lambda
solution: -log(mix)/lambda
