# A store of gas that is filled and emptied by one unit a time, at a price that reverts to a seasonal level.
name: gas-storage
dim: 1
maturity: 1
x0: 0
let:
  price: 20*exp(x - 0.2*sin(2*pi*t))
dynamics: {drift: -4*x, diffusion: 0.6}
discount: 0.03
memory:
  stock: {start: 0, values: [0, 1, 2, 3, 4, 5]}
events:
  - {name: buy, dates: 24, by: holder, if: stock < 5, pay: -price - 0.2, set: {stock: stock + 1}}
  - {name: sell, dates: 24, by: holder, if: stock > 0, pay: price - 0.2, set: {stock: stock - 1}}
terminal: 0
# A grid.
reference: 39.28856
