# Three coupons, each of which is paid if the spot is above 95 on its date.
dim: 1
maturity: 0.75
x0: 100
let:
  left1: max(0.25 - t, 1e-12)
  coupon1: (t <= 0.25)*exp(-0.03*left1)*normcdf((log(x/95) + 0.01*left1)/(0.2*sqrt(left1)))
  left2: max(0.5 - t, 1e-12)
  coupon2: (t <= 0.5)*exp(-0.03*left2)*normcdf((log(x/95) + 0.01*left2)/(0.2*sqrt(left2)))
  left3: max(0.75 - t, 1e-12)
  coupon3: (t <= 0.75)*exp(-0.03*left3)*normcdf((log(x/95) + 0.01*left3)/(0.2*sqrt(left3)))
dynamics: {model: black-scholes, rate: 0.03, volatility: 0.2}
events:
  - {dates: 3, if: x > 95, pay: 1}
terminal: 0
solution: coupon1 + coupon2 + coupon3
