"""Problems in which every asset matters, with their exact values and deltas.

Their correlations have one or two factors, given which the assets are independent.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr
from table import Array, Case, Columns, draw

RATE = 0.03


@dataclass
class Market:
    """Lognormal assets. Loadings has a column for each factor of their correlation."""

    volatility: Array
    dividend: Array
    loadings: Array

    def correlation(self) -> Array:
        shared = self.loadings @ self.loadings.T
        return np.asarray(shared + np.diag(1 - np.diag(shared)))

    def ordered(self, order: Array) -> "Market":
        return Market(self.volatility[order], self.dividend[order], self.loadings[order])

    def given_factors(self, x: Array, left: float) -> tuple[Array, Array, Array]:
        """The weights of some nodes of the factors, the mean logarithms at each, and the deviations that remain."""
        count = self.loadings.shape[1]
        nodes, weights = np.polynomial.hermite_e.hermegauss(32 if count == 1 else 14)
        factors = np.array(list(itertools.product(nodes, repeat=count)))
        weight = np.prod(list(itertools.product(weights / weights.sum(), repeat=count)), axis=1)
        deviation = self.volatility * np.sqrt(left)
        mean = np.log(x) + (RATE - self.dividend) * left - deviation**2 / 2
        return (
            weight,
            mean + deviation * (factors @ self.loadings.T),
            deviation * np.sqrt(1 - (self.loadings**2).sum(1)),
        )


def uneven(d: int) -> Market:
    """Volatilities from 0.15 to 0.45, and dividends and loadings that follow no order."""
    k = np.arange(d)
    return Market(np.linspace(0.15, 0.45, d), 0.03 * (3 * k % d) / d, (0.4 + 0.45 * (7 * k % d) / d)[:, None])


def sectors(d: int) -> Market:
    """A market factor, and a second one that sets two halves against each other."""
    random = np.random.default_rng(d)
    loadings = np.stack([random.uniform(0.3, 0.7, d), random.uniform(0.2, 0.5, d) * (-1) ** np.arange(d)], axis=1)
    return Market(random.uniform(0.1, 0.5, d), random.uniform(0, 0.04, d), loadings)


Payoff = Callable[[Market, Array, float], tuple[float, Array]]  # the mean payment from a point, and its gradient


def all_beyond(market: Market, x: Array, left: float, levels: Array, side: int) -> tuple[Array, Array]:
    """The chance that all assets end above each level (side 1) or below it (side -1), and its gradient."""
    weight, mean, deviation = market.given_factors(x, left)
    z = side * (mean - np.log(levels)[:, None, None]) / deviation
    logs = log_ndtr(z)
    chance = weight * np.exp(logs.sum(2))
    hazard = np.exp(-z * z / 2 - logs) / np.sqrt(2 * np.pi)
    return chance.sum(1), side * np.einsum("kn,knd->kd", chance, hazard) / (deviation * x)


def on_extreme(strike: float, side: int) -> Payoff:
    """A put on the lowest asset (side 1), or a call on the highest (side -1)."""

    def payoff(market: Market, x: Array, left: float) -> tuple[float, Array]:
        reach = side * np.log(strike / x).astype(float) + 7 * market.volatility * np.sqrt(left)
        width = max(reach.max(), 0)
        nodes, weights = np.polynomial.legendre.leggauss(96)
        levels = strike * np.exp(-side * width * (nodes + 1) / 2)
        chance, gradient = all_beyond(market, x, left, levels, side)
        weights = weights * levels * width / 2
        return float(weights @ (1 - chance)), -weights @ gradient

    return payoff


def less(first: Payoff, second: Payoff) -> Payoff:
    def payoff(market: Market, x: Array, left: float) -> tuple[float, Array]:
        (u, delta), (other_u, other_delta) = first(market, x, left), second(market, x, left)
        return u - other_u, delta - other_delta

    return payoff


def all_above(market: Market, x: Array, left: float) -> tuple[float, Array]:
    chance, gradient = all_beyond(market, x, left, np.array([80.0]), 1)
    return 100 * chance[0], 100 * gradient[0]


def spreads(step: int, ratio: float) -> Payoff:
    """The sum over i of max(x[i] - ratio·x[i + step], 0), around the ring: Margrabe's formula for each."""

    def payoff(market: Market, x: Array, left: float) -> tuple[float, Array]:
        own = np.arange(len(x))
        other, sigma = (own + step) % len(x), market.volatility
        forward = x * np.exp((RATE - market.dividend) * left)
        variance = sigma**2 + sigma[other] ** 2 - 2 * market.correlation()[own, other] * sigma * sigma[other]
        deviation = np.sqrt(variance * left)
        high = np.log(forward / (ratio * forward[other])) / deviation + deviation / 2
        long, short = forward * ndtr(high), ratio * forward[other] * ndtr(high - deviation)
        return float((long - short).sum()), (long - np.roll(short, step)) / x

    return payoff


def case(market: Market, maturity: float, terminal: str, region: tuple[float, float], payoff: Payoff) -> Case:
    d = len(market.volatility)
    dynamics = {
        "model": "black-scholes",
        "rate": RATE,
        "volatility": market.volatility.tolist(),
        "dividend": market.dividend.tolist(),
        "correlation": market.correlation().tolist(),
    }
    problem = {"dim": d, "maturity": maturity, "x0": 100, "dynamics": dynamics, "terminal": terminal}
    problem["region"] = {"low": region[0], "high": region[1]}

    def exact() -> Columns:
        table = draw(np.repeat([0, 0.8 * maturity, 0.96 * maturity], 120), x=(*region, d))
        points = np.stack([table[f"x{j + 1}"] for j in range(d)], axis=1)
        answers = [payoff(market, x, maturity - t) for t, x in zip(table["t"], points, strict=True)]
        discount = np.exp(-RATE * (maturity - table["t"]))
        table["true_u"] = discount * np.array([u for u, _ in answers])
        for j in range(d):
            table[f"true_delta{j + 1}"] = discount * np.array([delta[j] for _, delta in answers])
        return table

    return Case(problem, exact, by_time=True)


def ring(d: int, term: str, step: int) -> str:
    return " + ".join(term.format(f"x[{i + 1}]", f"x[{(i + step) % d + 1}]") for i in range(d))


def one_by_one(d: int) -> str:
    """The lowest asset, as a chain of minima of two."""
    lowest = "x[1]"
    for i in range(2, d + 1):
        lowest = f"min(x[{i}], {lowest})"
    return lowest


WORST_OF = "max(100 - min(x), 0)"
PUT_SPREAD = less(on_extreme(100, 1), on_extreme(70, 1))
SHUFFLED = uneven(10).ordered(np.random.default_rng(1).permutation(10))

CASES = {
    "worst-of-10": case(uneven(10), 2, WORST_OF, (75, 130), on_extreme(100, 1)),
    "worst-of-30": case(uneven(30), 2, WORST_OF, (75, 130), on_extreme(100, 1)),
    "all-above-5": case(uneven(5), 1, "100*(min(x) > 80)", (80, 130), all_above),
    "spread-book-30": case(uneven(30), 1, ring(30, "max({} - {}, 0)", 1), (80, 125), spreads(1, 1)),
    # The same payoffs in other words, or with the assets in another order.
    "worst-of-10-shuffled": case(SHUFFLED, 2, WORST_OF, (75, 130), on_extreme(100, 1)),
    "worst-of-10-of-puts": case(uneven(10), 2, "max(max(100 - x, 0))", (75, 130), on_extreme(100, 1)),
    "worst-of-10-in-pairs": case(uneven(10), 2, f"100 - min(100, {one_by_one(10)})", (75, 130), on_extreme(100, 1)),
    "all-above-5-product": case(uneven(5), 1, "100*prod(x > 80)", (80, 130), all_above),
    # A cap makes the delta small at the start.
    "worst-of-10-capped": case(uneven(10), 1, f"min({WORST_OF}, 30)", (80, 125), PUT_SPREAD),
    # Other payoffs, on correlations that one factor does not explain.
    "best-of-16-sectors": case(sectors(16), 1.5, "max(max(x) - 130, 0)", (80, 120), on_extreme(130, -1)),
    "all-above-12-sectors": case(sectors(12), 1, "where(min(x) >= 80, 100, 0)", (85, 135), all_above),
    "spread-book-12-sectors": case(sectors(12), 2, ring(12, "max(0, {} - 1.1*{})", 5), (80, 125), spreads(5, 1.1)),
}
