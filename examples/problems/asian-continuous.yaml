# A call on the continuous average, which is a memory with a drift.
name: asian-continuous
dim: 1
maturity: 1
x0: 2
dynamics: {model: black-scholes, rate: 0.05, volatility: 0.5}
memory:
  average: {start: 0, drift: x/T}
terminal: max(average - 2, 0)
# Linetsky's spectral expansion.
reference: 0.246416
