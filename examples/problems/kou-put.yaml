# An American put with Kou's jumps, whose law is written out.
# Nothing makes up for an event's jumps, so the dividend does.
name: kou-put
dim: 1
maturity: 0.25
x0: 100
params: {p: 0.3445, up: 3.0465, down: 3.0775}
dynamics:
  model: black-scholes
  rate: 0.05
  dividend: 0.1*(p*up/(up - 1) + (1 - p)*down/(down + 1) - 1)
  volatility: 0.15
events:
  - intensity: 0.1
    set: {x: "x*exp(where(uniform < p, -log(uniform/p)/up, log((1 - uniform)/(1 - p))/down))"}
terminal: max(100 - x, 0)
exercise: american
# A grid, good to 1e-4. The case is Toivanen's.
reference: 2.8079
