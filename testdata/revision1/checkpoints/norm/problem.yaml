dim: 12
maturity: 1
x0: 0
dynamics: {drift: 0.1, diffusion: 0.5}
driver: 0.1*sum(cos(x)) - 0.05*y
terminal: sqrt(x[1]^2 + x[2]^2) + where(sum(x) > 1, 1, 0)
train: {steps: 4, iterations: 20, first_iterations: 80, batch: 128, layers: [7, 7]}
