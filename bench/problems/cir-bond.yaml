# A five-year bond under three Cox-Ingersoll-Ross factors: drift, diffusion and discount depend on x.
dim: 3
maturity: 5
x0: [0.02, 0.01, 0.03]
params:
  kappa: [0.3, 0.8, 1.5]
  theta: [0.03, 0.02, 0.02]
  vol: [0.08, 0.1, 0.15]
  gamma: sqrt(kappa^2 + 2*vol^2)
dynamics:
  drift: kappa*(theta - x)
  diffusion: vol*sqrt(max(x, 0))
discount: sum(x)
let:
  grown: exp(gamma*(T - t)) - 1
  below: (gamma + kappa)*grown + 2*gamma
terminal: 100
solution: 100*exp(sum(2*kappa*theta/vol^2*(log(2*gamma/below) + (kappa + gamma)*(T - t)/2) - 2*grown/below*x))
