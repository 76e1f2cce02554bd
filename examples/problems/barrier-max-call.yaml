# A Bermudan call on the best of eight assets, knocked out when one reaches 170.
# The case is Desai, Farias and Moallemi's. No value is known; dbdp bounds brackets it.
name: barrier-max-call
dim: 8
maturity: 3
x0: 100
dynamics: {model: black-scholes, rate: 0.05, volatility: 0.2}
events:
  - {dates: 54, if: max(x) >= 170, stop: true}
terminal: max(max(x) - 100, 0)
exercise: {dates: 54}
