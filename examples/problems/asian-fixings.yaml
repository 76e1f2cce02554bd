# A call on the average of five yearly fixings.
name: asian-fixings
dim: 1
maturity: 5
x0: 100
dynamics: {model: black-scholes, rate: 0.05, volatility: 0.5}
memory:
  total: {start: 0}
events:
  - {dates: 5, set: {total: total + x}}
terminal: max(total/5 - 116.4741, 0)
# Lord's value.
reference: 26.578
