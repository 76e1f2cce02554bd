# An American put with Merton's jumps.
name: merton-put
dim: 1
maturity: 0.25
x0: 100
dynamics:
  model: black-scholes
  rate: 0.05
  volatility: 0.15
  jumps: {intensity: 0.1, mean: -0.9, sd: 0.45}
terminal: max(100 - x, 0)
exercise: american
# d'Halluin, Forsyth and Labahn's value.
reference: 3.241251
