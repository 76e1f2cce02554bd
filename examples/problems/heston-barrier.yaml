# An up-and-out call under Heston's model.
name: heston-barrier
dim: 2
maturity: 1
x0: [100, 0.04]
dynamics: {model: heston, rate: 0.05, kappa: 2.5, theta: 0.04, xi: 0.66, rho: -0.8}
events:
  - during: [0, T]
    if: x[1] >= 135
    stop: true
terminal: max(x[1] - 100, 0)
# QuantLib's finite differences, good to about 0.01.
reference: 9.153
