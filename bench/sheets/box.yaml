# exit-from-a-box in three dimensions, over the whole box. The solution is by the method of images.
dim: 3
maturity: 1
x0: 0
let:
  spread: 0.4*sqrt(max(T - t, 1e-12))
  leaves: normcdf((x - 1)/spread) + normcdf((-x - 1)/spread) - normcdf((x - 3)/spread) - normcdf((-x - 3)/spread)
dynamics: {diffusion: 0.4}
events:
  - {during: [0, T], if: max(abs(x)) >= 1, stop: true}
terminal: 1
region: {low: -1, high: 1}
solution: prod(max(1 - 2*leaves, 0))
