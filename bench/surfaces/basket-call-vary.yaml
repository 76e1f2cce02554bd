# The two-asset basket of Glau and Wunderlich (2022), who test it from 0.5 to 4 years before maturity.
dim: 2
maturity: 4
x0: 100
params: {r: 0.2, vol: [0.2, 0.2], rho: 0.5}
vary:
  r: {low: 0.1, high: 0.3}
  vol: {low: 0.1, high: 0.3}
  rho: {low: 0.2, high: 0.8}
dynamics: {model: black-scholes, rate: r, volatility: vol, correlation: rho}
terminal: max(mean(x) - 100, 0)
region: {low: 25, high: 150}
