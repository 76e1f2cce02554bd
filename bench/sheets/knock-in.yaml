# A down-and-in call, with a solution for both values of its memory.
dim: 1
maturity: 0.5
x0: 100
params: {r: 0.08, q: 0.04, vol: 0.25, strike: 100, barrier: 92}
let:
  left: max(T - t, 1e-12)
  spread: vol*sqrt(left)
  image: barrier^2/x
  reflection: (barrier/x)^(2*(r - q)/vol^2 - 1)
  d_call: (log(x/strike) + (r - q)*left)/spread + spread/2
  call: x*exp(-q*left)*normcdf(d_call) - strike*exp(-r*left)*normcdf(d_call - spread)
  d_mirrored: (log(image/strike) + (r - q)*left)/spread + spread/2
  mirrored: image*exp(-q*left)*normcdf(d_mirrored) - strike*exp(-r*left)*normcdf(d_mirrored - spread)
dynamics: {model: black-scholes, rate: r, dividend: q, volatility: vol}
memory:
  hit: {start: 0, values: [0, 1]}
events:
  - {during: [0, T], if: x <= barrier, set: {hit: 1}}
terminal: hit*max(x - strike, 0)
solution: where(hit == 1 or x <= barrier, call, reflection*mirrored)
