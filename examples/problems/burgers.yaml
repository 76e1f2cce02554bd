# An equation of Burgers type whose solution is a travelling front.
# A benchmark of E, Han and Jentzen's Deep BSDE papers.
name: burgers
dim: 50
maturity: 0.2
x0: 0
dynamics:
  drift: 0
  diffusion: d
driver: (y - (2 + d)/(2*d))*sum(z)
terminal: sigmoid(T + mean(x))
solution: sigmoid(t + mean(x))
reference: 0.5
