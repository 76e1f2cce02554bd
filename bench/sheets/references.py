"""Prints the references of the term sheets in this folder, and of the recipes in docs/events.md.

Nothing here uses dbdp. It needs numpy, scipy and QuantLib.
"""

from collections.abc import Callable

import numpy as np
import QuantLib as ql
from numpy.typing import NDArray
from scipy import integrate, linalg, special, stats

Array = NDArray[np.float64]
Answer = tuple[float, float]  # a value and its error


def sampled(batch: Callable[[np.random.Generator], Array], batches: int) -> Answer:
    """The mean of independent batches of paths, and its standard error."""
    random = np.random.default_rng(1)
    means = [batch(random).mean() for _ in range(batches)]
    return float(np.mean(means)), float(stats.sem(means))


def sobol_normals(random: np.random.Generator, dim: int, power: int = 16) -> Array:
    points = stats.qmc.Sobol(dim, rng=random).random_base2(power)
    return np.asarray(special.ndtri(np.clip(points, 1e-12, 1 - 1e-12)))


def log_returns(normals: Array, growth: float, volatility: float, dt: float) -> Array:
    return np.asarray((growth - volatility**2 / 2) * dt + volatility * np.sqrt(dt) * normals)


def cliquet(random: np.random.Generator) -> Array:
    returns = np.expm1(log_returns(sobol_normals(random, 8), 0.03, 0.2, 0.25))
    return np.asarray(100 * np.exp(-0.06) * np.maximum(np.clip(returns, -0.03, 0.05).sum(axis=1), 0.02))


def range_accrual(random: np.random.Generator) -> Array:
    x = 1.1 * np.exp(log_returns(sobol_normals(random, 26), 0.02, 0.09, 0.5 / 26).cumsum(axis=1))
    days = ((x > 1.06) & (x < 1.14)).sum(axis=1)
    return np.asarray(np.exp(-0.02) * np.where(days >= 10, days / 26, 0))


def target_redemption(random: np.random.Generator) -> Array:
    x = 1.05 * np.exp(log_returns(sobol_normals(random, 12), 0, 0.1, 1 / 12).cumsum(axis=1))
    gain = np.maximum(x - 1, 0)
    before = gain.cumsum(axis=1) - gain
    paid = (np.minimum(gain, 0.4 - before) - 2 * np.maximum(1 - x, 0)) * (before < 0.4)
    return np.asarray(paid @ np.exp(-0.02 * np.arange(1, 13) / 12))


def step_down(random: np.random.Generator) -> Array:
    """Each asset's chance of missing the barrier is taken apart, over steps that are short enough for that."""
    steps, count = 72, 1 << 15
    dt, volatility = 3 / steps, np.array([0.22, 0.28])
    growth = 0.025 - np.array([0.02, 0.035]) - volatility**2 / 2
    height = np.full((count, 2), np.log(100 / 60))
    value, alive, missed = np.zeros(count), np.ones(count), np.ones(count)
    for k in range(1, steps + 1):
        normals = random.standard_normal((count // 2, 2)) @ np.array([[1, 0.6], [0, 0.8]])
        last, height = height, height + growth * dt + volatility * np.sqrt(dt) * np.vstack([normals, -normals])
        missed *= (-np.expm1(-2 * last.clip(0) * height.clip(0) / (volatility**2 * dt))).prod(axis=1)
        worst, t = 60 * np.exp(height.min(axis=1)), k * dt
        if k % 12 == 0:
            called = worst >= (100, 92, 85)[(k - 1) // 24]
            value += alive * called * (100 + 9 * t) * np.exp(-0.025 * t)
            alive *= ~called
    return np.asarray(value + alive * np.exp(-0.075) * (missed * 100 + (1 - missed) * worst))


def lookback() -> Answer:
    drift, sd = 0.03 - 0.3**2 / 2, 0.3

    def passed(level: float) -> float:
        image = np.exp(2 * drift * level / sd**2) * special.ndtr((-level - drift) / sd)
        return float(np.exp(level) * (special.ndtr((drift - level) / sd) + image))

    more, error = integrate.quad(passed, 0, 4)
    return float(50 * np.exp(-0.04) * (1 + more) - 50 * np.exp(-0.01)), 50 * error


def heated_disc() -> Answer:
    """The rim has 1/2 + cos(2 angle)/2, and each of those two modes relaxes to its harmonic function."""
    radius, angle, value = np.hypot(0.3, 0.2), np.arctan2(0.2, 0.3), 0.0
    for order in (0, 2):
        roots = special.jn_zeros(order, 40)
        terms = 2 * special.jv(order, roots * radius) / (roots * special.jv(order + 1, roots))
        value += np.cos(order * angle) * (radius**order - terms @ np.exp(-(roots**2) / 4)) / 2
    return float(value), 1e-12


def jump_to_ruin() -> Answer:
    put = ql.blackFormula(ql.Option.Put, 28, 30 * np.exp(0.14), 0.3 * np.sqrt(2))
    return float(np.exp(-0.06) * (np.exp(-0.08) * put - np.expm1(-0.08) * 28)), 1e-12


def bermudan_swaption(size: int) -> float:
    today, years, calendar = ql.Date(15, 1, 2020), ql.SimpleDayCounter(), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, years))
    dates = [today + ql.Period(k, ql.Years) for k in range(1, 5)]
    schedule = ql.Schedule(dates, calendar, ql.Unadjusted)
    index = ql.IborIndex(
        "year", ql.Period(1, ql.Years), 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, years, curve
    )
    swap = ql.VanillaSwap(ql.Swap.Payer, 100, schedule, 0.04, years, schedule, index, 0, years)
    option = ql.Swaption(swap, ql.BermudanExercise(dates[:-1]))
    option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, 0.1, 0.012), 300 * size, 400 * size))
    return float(option.NPV())


class Grid:
    """Implicit finite differences on even points. The first and the last keep their values in a step."""

    def __init__(self, points: Array, drift: Array | float, volatility: float, rate: float, dt: float) -> None:
        h = points[1] - points[0]
        spread, carry = dt * volatility**2 / (2 * h**2), dt * drift / (2 * h) + 0 * points
        self.bands = np.array(
            [np.roll(-spread - carry, 1), np.full_like(points, 1 + 2 * spread + rate * dt), np.roll(carry - spread, -1)]
        )
        self.bands[1, [0, -1]], self.bands[0, 1], self.bands[2, -2] = 1, 0, 0

    def back(self, values: Array) -> Array:
        return np.asarray(linalg.solve_banded((1, 1), self.bands, values, check_finite=False))


def spots(centre: float, below: float, above: float, per_unit: int) -> tuple[Array, Array]:
    """Logarithms that have a point on the centre, and their spots."""
    logs = np.log(centre) + np.arange(-round(below * per_unit), round(above * per_unit) + 1) / per_unit
    return logs, np.exp(logs)


def convertible(size: int) -> float:
    steps, (logs, x) = 1200 * size, spots(90, 3, 3, 300 * size)
    grid = Grid(logs, 0.05 - 0.3**2 / 2, 0.3, 0.07, 3 / steps)
    u = np.maximum(100, x) + 1.5
    for k in range(steps - 1, -1, -1):
        u = np.maximum(grid.back(u + 0.03 * 40 * 3 / steps), x)
        half_years, rest = divmod(k, steps // 6)
        if rest == 0 and half_years >= 2:
            u = np.minimum(u, np.maximum(105, x))
        if rest == 0 and half_years >= 1:
            u = u + 1.5
    return float(np.interp(np.log(90), logs, u))


def gas_storage(size: int) -> float:
    x, steps = np.linspace(-1.6, 1.6, 400 * size + 1), 50 * size
    grid, u = Grid(x, -4 * x, 0.6, 0.03, 1 / (24 * steps)), np.zeros((len(x), 6))
    for date in range(24, 0, -1):
        price = 20 * np.exp(x - 0.2 * np.sin(2 * np.pi * date / 24))[:, None]
        u[:, 1:] = np.maximum(u[:, 1:], u[:, :-1] + price - 0.2)
        u[:, :-1] = np.maximum(u[:, :-1], u[:, 1:] - price - 0.2)
        for _ in range(steps):
            u = grid.back(u)
    return float(u[len(x) // 2, 0])


def american_dividends(size: int) -> float:
    steps, (logs, x) = 1000 * size, spots(100, 2, 2, 400 * size)
    grid, u = Grid(logs, 0.05 - 0.25**2 / 2, 0.25, 0.05, 1 / steps), np.maximum(x - 95, 0)
    for k in range(steps - 1, -1, -1):
        u = grid.back(u)
        if 10 * k in (3 * steps, 8 * steps):
            u = np.interp(x - 4, x, u)
        u = np.maximum(u, x - 95)
    return float(np.interp(np.log(100), logs, u))


def american_barrier(size: int) -> float:
    steps, (logs, x) = 1000 * size, spots(115, 2, 0, 500 * size)
    grid, u = Grid(logs, 0.06 - 0.25**2 / 2, 0.25, 0.06, 1 / steps), np.maximum(100 - x, 0)
    for _ in range(steps):
        u = np.maximum(grid.back(u), 100 - x)
    return float(np.interp(np.log(100), logs, u))


def window_barrier(size: int) -> float:
    steps, (logs, x) = 500 * size, spots(30, 2, 3, 300 * size)
    first = 600 * size  # the point on the barrier
    whole, above = (Grid(points, 0.03 - 0.35**2 / 2, 0.35, 0.03, 0.5 / steps) for points in (logs, logs[first:]))
    u = np.maximum(42 - x, 0)
    for k in range(3 * steps):
        if steps <= k < 2 * steps:
            u[: first + 1] = 2
            u[first:] = above.back(u[first:])
        else:
            u = whole.back(u)
    return float(np.interp(np.log(40), logs, u))


def random_exercise(size: int) -> float:
    steps, (logs, x) = 1000 * size, spots(105, 2, 2, 400 * size)
    grid, u = Grid(logs, 0.08 - 0.25**2 / 2, 0.25, 0.08, 1 / steps), np.maximum(105 - x, 0)
    for _ in range(steps):
        u = grid.back(u + 3 / steps * np.maximum(105 - x - u, 0))
    return float(np.interp(np.log(100), logs, u))


def refined(solve: Callable[[int], float], order: int = 1) -> Answer:
    """Extrapolates from two grids. The error is how far that is from doing so with coarser ones."""
    coarse, middle, fine = solve(1), solve(2), solve(4)
    best = fine + (fine - middle) / (2**order - 1)
    return best, abs(best - middle - (middle - coarse) / (2**order - 1))


def main() -> None:
    answers = {
        "heated-disc": heated_disc(),
        "bermudan-swaption": refined(bermudan_swaption, 2),
        "convertible": refined(convertible),
        "gas-storage": refined(gas_storage),
        "american-barrier": refined(american_barrier),
        "american-dividends": refined(american_dividends),
        "random-exercise": refined(random_exercise),
        "window-barrier": refined(window_barrier),
        "jump-to-ruin": jump_to_ruin(),
        "lookback": lookback(),
        "cliquet": sampled(cliquet, 32),
        "range-accrual": sampled(range_accrual, 64),
        "target-redemption": sampled(target_redemption, 32),
        "step-down": sampled(step_down, 128),
    }
    for name, (value, error) in answers.items():
        print(f"{name} {value:.7g} {error:.1g}")


if __name__ == "__main__":
    main()
