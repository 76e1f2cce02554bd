# The right to enter a swap that pays 4% until year 4, after 1, 2 or 3 years, under Hull-White.
# The curve is flat at f, and x is the short rate less f.
name: bermudan-swaption
dim: 1
maturity: 3
x0: 0
params: {f: 0.04, a: 0.1, sigma: 0.012, fixed: 0.04}
let:
  v: sigma^2/(2*a)*(1 - exp(-2*a*t))
  b2: (1 - exp(-a*(2 - t)))/a
  b3: (1 - exp(-a*(3 - t)))/a
  b4: (1 - exp(-a*(4 - t)))/a
  bond2: exp(-f*(2 - t) - b2*x - v*b2^2/2)
  bond3: exp(-f*(3 - t) - b3*x - v*b3^2/2)
  bond4: exp(-f*(4 - t) - b4*x - v*b4^2/2)
dynamics: {drift: v - a*x, diffusion: sigma}
discount: f + x
events:
  - name: swap
    at: [1, 2, 3]
    by: holder
    pay: 100*(1 - bond4 - fixed*((t < 2)*bond2 + (t < 3)*bond3 + bond4))
    stop: true
terminal: 0
# QuantLib's finite differences.
reference: 1.496541
