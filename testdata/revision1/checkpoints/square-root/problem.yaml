dim: 1
maturity: 2
x0: 0.03
dynamics: {drift: 0.5*(0.04 - x), diffusion: "0.2*sqrt(max(x, 0))"}
discount: x
terminal: abs(x - 0.04)
train: {steps: 4, iterations: 20, first_iterations: 80, batch: 128, layers: [7, 7]}
