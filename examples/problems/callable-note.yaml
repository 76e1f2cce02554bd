# A note with monthly coupons and a knock-in, which the issuer may redeem.
name: callable-note
dim: 1
maturity: 1
x0: 100
dynamics: {model: black-scholes, rate: 0.01, volatility: 0.25}
memory:
  hit: {start: 0, values: [0, 1]}
events:
  - {dates: 12, if: x < 70, set: {hit: 1}}
  - {dates: 12, pay: 0.75}
  - {dates: 12, by: issuer, pay: 100, stop: true}
terminal: where(hit == 1, min(x, 100), 100)
# Quadrature.
reference: 99.9448
