dim: 3
maturity: 2
x0: [100, 90, 110]
dynamics: {drift: -0.05*x, diffusion: (0.2 + 0.05*t)*x}
discount: 0.05
terminal: max(max(x) - 100, 0)
exercise: {dates: 3}
train: {steps: 6, iterations: 20, first_iterations: 80, batch: 128, layers: [7, 7]}
