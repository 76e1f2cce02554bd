# A callable note on the worst of five assets, with a daily barrier.
# The case is Becker, Cheridito and Jentzen's. No value is known; dbdp bounds brackets it.
name: reverse-convertible
dim: 5
maturity: 1
x0: 100
dynamics: {model: black-scholes, volatility: 0.2, correlation: 0.6}
memory:
  hit: {start: 0, values: [0, 1]}
events:
  - {at: [0.5], set: {x: 0.95*x}}
  - {dates: 252, if: min(x) <= 70, set: {hit: 1}}
  - {dates: 12, pay: 7/12}
  - {dates: 12, by: issuer, pay: 100, stop: true}
terminal: where(hit == 1, min(min(x), 100), 100)
