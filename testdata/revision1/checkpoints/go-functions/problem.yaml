# The test gives the driver and the diffusion as Go functions.
dim: 2
maturity: 1
x0: 1
dynamics: {drift: 0.1, diffusion: 1}
terminal: max(sum(x) - 2, 0)
train: {steps: 4, iterations: 20, first_iterations: 80, batch: 128, layers: [7, 7]}
