# A claim on the worst of many assets, whose issuer is likelier to default when it is worth little.
# A benchmark of E, Han and Jentzen's Deep BSDE papers. The reference is their approximate value.
name: default-risk
dim: 100
maturity: 1
x0: 100
params:
  recovery: 2/3
  r: 0.02
dynamics:
  drift: 0.02*x
  diffusion: 0.2*x
let:
  intensity: clamp(0.2 - 0.009*(y - 50), 0.02, 0.2)
driver: -((1 - recovery)*intensity + r)*y
terminal: min(x)
reference: 57.3
