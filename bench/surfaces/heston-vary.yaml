# Feller's ratio, 2·kappa·theta/xi², runs from 0.03 to 14.
dim: 2
maturity: 1
x0: [100, 0.04]
params: {kappa: 1.5, theta: 0.04, xi: 0.5, rho: -0.6}
vary:
  kappa: {low: 0.5, high: 3}
  theta: {low: 0.02, high: 0.09}
  xi: {low: 0.2, high: 0.8}
  rho: {low: -0.9, high: 0}
dynamics: {model: heston, rate: 0.03, kappa: kappa, theta: theta, xi: xi, rho: rho}
terminal: max(x[1] - 100, 0)
region: {low: [70, 0.01], high: [130, 0.12]}
