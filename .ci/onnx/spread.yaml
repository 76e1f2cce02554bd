# A spread so narrow that its two calls nearly cancel in float32.
name: spread
dim: 2
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.03, volatility: [0.2, 0.3], correlation: 0.4}
terminal: max(mean(x) - 100, 0) - max(mean(x) - 100.1, 0)
