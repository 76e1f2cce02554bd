dim: 2
maturity: 1
x0: 0
dynamics: {drift: 0, diffusion: [[1, 0], [0.5, 0.8]]}
driver: -0.5*sum(z^2)
terminal: log(1 + sum(x^2))
train: {scheme: deep-bsde, steps: 3, iterations: 40, batch: 128, layers: [7, 7]}
