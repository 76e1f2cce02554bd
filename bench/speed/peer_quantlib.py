"""The max-call on five assets by QuantLib's least-squares Monte Carlo: ORDER PATHS SEED."""

import json
import sys
import time

import QuantLib as ql


def main() -> None:
    order, paths, seed = map(int, sys.argv[1:])
    today, days = ql.Date(1, 1, 2001), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    asset = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.1, days)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, days)),
    )
    process = ql.StochasticProcessArray([asset] * 5, [[float(i == j) for j in range(5)] for i in range(5)])

    # The engine exercises on its own time steps, so nine of them are the nine dates.
    payoff = ql.MaxBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, 100))
    option = ql.BasketOption(payoff, ql.AmericanExercise(today, today + 3 * 365))
    option.setPricingEngine(
        ql.MCLDAmericanBasketEngine(
            process,
            timeSteps=9,
            requiredSamples=paths,
            nCalibrationSamples=paths // 2,
            polynomOrder=order,
            seed=seed,
        )
    )
    start = time.process_time()
    print(json.dumps({"value": option.NPV(), "seconds": time.process_time() - start}))


if __name__ == "__main__":
    main()
