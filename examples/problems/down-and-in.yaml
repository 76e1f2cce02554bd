# A call that needs the spot to touch 95, and else pays a rebate at maturity.
name: down-and-in
dim: 1
maturity: 0.5
x0: 100
dynamics: {model: black-scholes, rate: 0.08, dividend: 0.04, volatility: 0.25}
memory:
  hit: {start: 0, values: [0, 1]}
events:
  - {during: [0, T], if: x <= 95, set: {hit: 1}}
terminal: where(hit == 1, max(x - 100, 0), 3)
# The closed form, from Haug's tables.
reference: 4.0109
