"""Price, delta and vega of an American put by QuantLib, in many markets: ENGINE POINTS RESULTS.

POINTS has rows of float64: t, spot, strike, volatility and rate, for a maturity of 1. RESULTS gets rows of three.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
import QuantLib as ql

ENGINES = {
    "reference": lambda process: ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme()),
    "QdFp": lambda process: ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme()),
    "QD+": ql.QdPlusAmericanEngine,
    "Barone-Adesi-Whaley": ql.BaroneAdesiWhaleyApproximationEngine,
    "Bjerksund-Stensland": ql.BjerksundStenslandApproximationEngine,
}
BUMP = 1e-5

Greeks = tuple[float, float, float]


class Put:
    """A put of strike 1 with one year to go. Any other is a multiple of it, so a market costs no new object."""

    def __init__(self, engine: str) -> None:
        today, days = ql.Date(1, 1, 2001), ql.Actual365Fixed()
        ql.Settings.instance().evaluationDate = today
        self.spot, self.vol, self.rate = ql.SimpleQuote(1), ql.SimpleQuote(0.2), ql.SimpleQuote(0.05)
        process = ql.BlackScholesProcess(
            ql.QuoteHandle(self.spot),
            ql.YieldTermStructureHandle(ql.FlatForward(today, ql.QuoteHandle(self.rate), days)),
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(self.vol), days)
            ),
        )
        self.option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 1), ql.AmericanExercise(today, today + 365))
        self.option.setPricingEngine(ENGINES[engine](process))

    def price(self, spot: float, vol: float) -> float:
        self.spot.setValue(spot)
        self.vol.setValue(vol)
        return float(self.option.NPV())

    def own(self, spot: float, vol: float, rate: float) -> Greeks:
        """Take the greeks from an engine that has them."""
        self.rate.setValue(rate)
        return self.price(spot, vol), self.option.delta(), self.option.vega()

    def bumped(self, spot: float, vol: float, rate: float) -> Greeks:
        """Bump to one side, which takes the fewest prices."""
        self.rate.setValue(rate)
        u = self.price(spot, vol)
        return u, (self.price(spot + BUMP, vol) - u) / BUMP, (self.price(spot, vol + BUMP) - u) / BUMP

    def central(self, spot: float, vol: float, rate: float) -> Greeks:
        self.rate.setValue(rate)
        delta = (self.price(spot + BUMP, vol) - self.price(spot - BUMP, vol)) / (2 * BUMP)
        vega = (self.price(spot, vol + BUMP) - self.price(spot, vol - BUMP)) / (2 * BUMP)
        return self.price(spot, vol), delta, vega


def timed(greeks: Callable[[float, float, float], Greeks], markets: list[list[float]]) -> tuple[np.ndarray, float]:
    start = time.process_time()
    rows = [greeks(spot, vol, rate) for spot, vol, rate in markets]
    seconds = time.process_time() - start
    return np.array(rows), seconds


def main() -> None:
    engine, points, results = sys.argv[1:]
    t, spot, strike, vol, rate = np.fromfile(points).reshape(-1, 5).T
    left = 1 - t
    markets = np.column_stack([spot / strike, vol * np.sqrt(left), rate * left]).tolist()
    put = Put(engine)
    greeks = {"reference": put.central, "Bjerksund-Stensland": put.own}.get(engine, put.bumped)
    rows, seconds = timed(greeks, markets)
    (rows * np.column_stack([strike, np.ones_like(t), strike * np.sqrt(left)])).tofile(results)

    # With quotes that the option does not observe, the same calls compute nothing: their time is Python's.
    put.spot, put.vol, put.rate = ql.SimpleQuote(1), ql.SimpleQuote(1), ql.SimpleQuote(1)
    _, overhead = timed(greeks, markets)
    print(json.dumps({"seconds": seconds - overhead, "overhead": overhead}))


if __name__ == "__main__":
    main()
