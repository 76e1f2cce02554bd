# Two rights to sell a basket, in any market: a memory, a named choice, and params that are a number and a list.
name: market
dim: 2
maturity: 1
x0: 100
names: [SPX, SX5E]
params: {strike: 100, vol: [0.2, 0.3]}
vary:
  strike: {low: 90, high: 110}
  vol: {low: 0.1, high: 0.4}
dynamics: {model: black-scholes, rate: 0.05, volatility: vol, correlation: 0.4}
memory:
  left: {start: 2, values: [0, 1, 2]}
events:
  - {name: sell, dates: 3, by: holder, if: left > 0, pay: strike - mean(x), set: {left: left - 1}}
terminal: 0
