# Heat flow from an off-centre bump, with unlike diffusions: u is far from g, and is no ridge function.
dim: 6
maturity: 2
x0: 0
params:
  centre: 0.3*i - 1
  vol: 0.2 + 0.1*i
dynamics:
  drift: 0.1
  diffusion: vol
let:
  spread: 1 + vol^2*(T - t)
terminal: exp(-sum((x - centre)^2)/2)
solution: exp(-sum((x + 0.1*(T - t) - centre)^2/spread + log(spread))/2)
