dim: 1
maturity: 1
x0: 1
dynamics: {diffusion: 1}
terminal: x[1]^2
train: {steps: 3, batch: 64, iterations: 400, first_iterations: 400, layers: [7, 7]}
