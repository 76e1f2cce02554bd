# A call spread on the best of many assets, when borrowing costs more than lending earns.
# A benchmark of E, Han and Jentzen's Deep BSDE papers. The reference is their approximate value,
# which docs/accuracy.md finds about 0.5% too high.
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
reference: 21.299
