"""Problems whose params vary, and two for gamma and theta, with answers from methods that share nothing with dbdp."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import QuantLib as ql
from scipy.special import ndtr
from table import Array, Case, Columns, draw

Value = Callable[[Columns], Array]


def times(last: float, count: int) -> Array:
    return np.random.default_rng(1).uniform(0, last, count)


def bumped(value: Value, table: Columns, name: str, by: float) -> tuple[Array, Array]:
    """The values with a column raised, and lowered."""
    return value(table | {name: table[name] + by}), value(table | {name: table[name] - by})


def with_answers(table: Columns, value: Value, bumps: dict[str, float], greeks: bool = False) -> Columns:
    """Adds the value, and its derivatives by central differences along the columns that match the bumps."""
    answers = {"true_u": value(table)}
    for column in table:
        if by := bumps.get(column.rstrip("0123456789")):
            up, down = bumped(value, table, column, by)
            name = "theta" if column == "t" else "delta" + column[1:] if column[1:].isdigit() else "d_" + column
            answers["true_" + name] = (up - down) / (2 * by)
            if greeks and column == "x1":
                answers["true_gamma1"] = (up + down - 2 * answers["true_u"]) / by**2
    return table | answers


def black(forward: Array, strike: Array, deviation: Array) -> Array:
    """The mean of a call's payment. The strike may be negative."""
    high = np.log(forward / np.maximum(strike, 1e-300)) / deviation + deviation / 2
    return np.asarray(forward * ndtr(high) - strike * ndtr(high - deviation))


def american_put(table: Columns) -> Array:
    """By the method of Andersen, Lake and Offengenden, in QuantLib. The time left is scaled to one year."""
    today, days = ql.Date(1, 1, 2001), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    spot, rate, volatility = ql.SimpleQuote(1), ql.SimpleQuote(0), ql.SimpleQuote(1)
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(spot),
        ql.YieldTermStructureHandle(ql.FlatForward(today, ql.QuoteHandle(rate), days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), days)),
    )
    put = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 1), ql.AmericanExercise(today, today + 365))
    put.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpLegendreTanhSinhScheme(25, 8, 16, 1e-10)))
    values = []
    for t, x, strike, vol, r in zip(*(table[name] for name in ("t", "x1", "strike", "vol", "r")), strict=True):
        spot.setValue(x / strike)
        rate.setValue(r * (1 - t))
        volatility.setValue(vol * np.sqrt(1 - t))
        values.append(strike * put.NPV())
    return np.array(values)


def basket_call(table: Columns) -> Array:
    """Given the noise of the first asset, the second has Black's formula."""
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    t, x1, x2, r, vol1, vol2, rho = (table[name][:, None] for name in ("t", "x1", "x2", "r", "vol1", "vol2", "rho"))
    first, second = vol1 * np.sqrt(4 - t), vol2 * np.sqrt(4 - t)
    strike = 200 * np.exp(-r * (4 - t)) - x1 * np.exp(first * z - first**2 / 2)
    forward = x2 * np.exp(rho * second * z - (rho * second) ** 2 / 2)
    return np.asarray(black(forward, strike, second * np.sqrt(1 - rho**2)) @ weights / weights.sum() / 2)


def geometric_bermudan(table: Columns) -> Array:
    """The mean is one lognormal asset. Its value goes back from date to date on a grid, by the trapezoid rule."""
    d, rate, period, points = 10, 0.05, 0.1, 801
    spots, vols = (np.stack([table[f"{name}{j + 1}"] for j in range(d)], axis=1) for name in ("x", "vol"))
    variances = ((1 - table["rho"]) * (vols**2).sum(1) + table["rho"] * vols.sum(1) ** 2) / d**2
    drifts, starts = rate - (vols**2).mean(1) / 2, np.log(spots).mean(1) - np.log(table["strike"])
    values = []
    for t, start, drift, variance in zip(table["t"], starts, drifts, variances, strict=True):
        grid = np.linspace(-1, 1, points) * (0.35 + 6 * np.sqrt(variance))
        payoff = np.maximum(1 - np.exp(grid), 0)

        def weights(moves: Array, time: float, drift: float = drift, variance: float = variance) -> Array:
            density = np.exp(-((moves - drift * time) ** 2) / (2 * variance * time))
            return np.asarray(np.exp(-rate * time) * density / density.sum())

        value, first = payoff, int(t / period) + 1
        for _ in range(first, 10):
            value = np.maximum(np.correlate(value, weights(grid, period), "same"), payoff)
        values.append(weights(grid - start, first * period - t) @ value)
    return np.asarray(table["strike"] * np.array(values))


def heston_call(table: Columns) -> Array:
    """Lewis's integral of the characteristic function."""
    nodes, weights = np.polynomial.legendre.leggauss(600)
    share = (nodes + 1) / 2
    w, weights = 3000 * share**3, weights * 4500 * share**2
    t, x, v, kappa, theta, xi, rho = (table[n][:, None] for n in ("t", "x1", "x2", "kappa", "theta", "xi", "rho"))
    left, u = 1 - t, w - 0.5j
    pull = kappa - 1j * rho * xi * u
    root = np.sqrt(pull**2 + xi**2 * (u * u + 1j * u))
    ratio, decay = (pull - root) / (pull + root), np.exp(-root * left)
    level = kappa * theta * ((pull - root) * left - 2 * np.log((1 - ratio * decay) / (1 - ratio)))
    exponent = (level + v * (pull - root) * (1 - decay) / (1 - ratio * decay)) / xi**2
    strike = 100 * np.exp(-0.03 * left)
    integrand = np.exp(1j * w * np.log(x / strike) + exponent).real / (w * w + 0.25)
    return np.asarray(x[:, 0] - np.sqrt(x * strike)[:, 0] * (integrand @ weights) / np.pi)


def american_table() -> Columns:
    table = draw(times(0.95, 1000), x=(70, 130, 1), strike=(80, 120), vol=(0.1, 0.6), r=(1e-4, 0.08))
    return with_answers(table, american_put, {"x": 0.01, "strike": 0.01, "vol": 1e-4, "r": 5e-5})


def basket_table() -> Columns:
    table = draw(times(3.5, 4000), x=(25, 150, 2), r=(0.1, 0.3), vol=(0.1, 0.3, 2), rho=(0.2, 0.8))
    return with_answers(table, basket_call, {"x": 0.01, "r": 1e-4, "vol": 1e-4, "rho": 1e-4})


def bermudan_table() -> Columns:
    between = np.random.default_rng(2).uniform(0.001, 0.09, 300)
    dates = np.floor(times(0.95, 300) * 10) / 10
    table = draw(np.minimum(dates + between, 0.95), x=(80, 120, 10), strike=(90, 110), vol=(0.1, 0.5, 10), rho=(0, 0.8))
    return with_answers(table, geometric_bermudan, {"x": 0.2, "strike": 0.05, "vol": 0.01, "rho": 0.002})


def heston_table() -> Columns:
    ranges = {"kappa": (0.5, 3), "theta": (0.02, 0.09), "xi": (0.2, 0.8), "rho": (-0.9, 0)}
    table = draw(times(0.95, 600), x1=(70, 130), x2=(0.01, 0.12), **ranges)
    return with_answers(table, heston_call, {"x": 1e-4} | dict.fromkeys(ranges, 1e-4))


def greeks_table(value: Value) -> Columns:
    return with_answers(draw(times(0.9, 2000) + 1e-4, x=(70, 130, 1)), value, {"x": 0.002, "t": 1e-4}, greeks=True)


def plain_call(table: Columns) -> Array:
    left = 1 - table["t"]
    return black(table["x1"], 100 * np.exp(-0.05 * left), 0.25 * np.sqrt(left))


def plain_put(table: Columns) -> Array:
    ones = np.ones_like(table["t"])
    return american_put(table | {"strike": 100 * ones, "vol": 0.25 * ones, "r": 0.05 * ones})


TABLES: dict[str, Callable[[], Columns]] = {
    "american-put-vary": american_table,
    "basket-call-vary": basket_table,
    "geometric-bermudan-vary": bermudan_table,
    "heston-vary": heston_table,
    "call": lambda: greeks_table(plain_call),
    "american-put": lambda: greeks_table(plain_put),
}
CASES = {name: Case(Path(__file__).with_name(name + ".yaml"), exact) for name, exact in TABLES.items()}
