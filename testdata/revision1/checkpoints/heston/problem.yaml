dim: 2
maturity: 1
x0: [100, 0.04]
dynamics: {model: heston, rate: 0.03, dividend: 0.01, kappa: 1.5, theta: 0.05, xi: 0.6, rho: -0.7}
terminal: max(x[1] - 100, 0)
train: {steps: 5, iterations: 20, first_iterations: 80, batch: 128, layers: [7, 7]}
