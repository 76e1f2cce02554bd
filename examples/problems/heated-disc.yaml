# The heat equation in a disc, whose rim is held at given temperatures.
name: heated-disc
dim: 2
maturity: 0.5
x0: [0.3, 0.2]
dynamics: {diffusion: 1}
events:
  - during: [0, T]
    if: norm(x) >= 1
    pay: x[1]^2
    stop: true
terminal: 0
region: {low: -0.7, high: 0.7}
# A series of Bessel functions.
reference: 0.3701156
