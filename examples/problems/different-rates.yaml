# A call spread on the best of many assets, when borrowing costs more than lending earns.
# A benchmark of E, Han and Jentzen's Deep BSDE papers. Bounds of the equivalent control problem put
# the value between 21.170 and 21.177, and the reference is their middle. The papers' 21.299 is too high.
name: different-rates
dim: 100
maturity: 0.5
x0: 100
params:
  growth: 0.06
  vol: 0.2
  lending: 0.04
  borrowing: 0.06
dynamics:
  drift: growth*x
  diffusion: vol*x
let:
  invested: sum(z)/vol
  best: max(x)
driver: -lending*y - (growth - lending)*invested + (borrowing - lending)*max(invested - y, 0)
terminal: max(best - 120, 0) - 2*max(best - 150, 0)
reference: 21.1735
