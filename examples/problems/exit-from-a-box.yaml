# The chance that Brownian motion stays in a box: the heat equation with a boundary.
name: exit-from-a-box
dim: 10
maturity: 1
x0: 0
dynamics: {diffusion: 0.4}
events:
  - {during: [0, T], if: max(abs(x)) >= 1, stop: true}
terminal: 1
# A product of Fourier series. At dim 50 it is 0.284331.
reference: 0.777615
