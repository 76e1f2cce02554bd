# An American put whose rate and volatility switch at random between two regimes.
name: regime-switching
dim: 1
maturity: 1
x0: 9
dynamics:
  model: black-scholes
  rate: where(calm == 1, 0.05, 0.1)
  volatility: where(calm == 1, 0.3, 0.8)
memory:
  calm: {start: 0, values: [0, 1]}
events:
  - intensity: where(calm == 1, 9, 6)
    set: {calm: 1 - calm}
terminal: max(9 - x, 0)
exercise: american
# A grid, good to about 2e-4. The case is Khaliq and Liu's.
reference: 1.972
