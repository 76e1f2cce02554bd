# A put under Heston's model with jumps.
name: bates-put
dim: 2
maturity: 0.5
x0: [100, 0.04]
dynamics:
  model: heston
  rate: 0.03
  kappa: 2
  theta: 0.04
  xi: 0.25
  rho: -0.5
  jumps: {intensity: 0.2, mean: -0.5, sd: 0.4}
terminal: max(100 - x[1], 0)
# A Fourier integral.
reference: 6.589911
