"""The paper's scheme and problems, stated once for every array library.

DBDP1 on `bounded`, and RDBDP on `geometric-put` in logarithms: two networks of two tanh layers of
d + 10 units, Adam, minibatches of 1000, paths from x0, scaled inputs and a warm start.
"""

import argparse
import json
import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

BATCH = 1000
FIRST_ITERATIONS = 3000
FIRST_RATE = 0.01
WARM_RATE = 0.003

Array = Any
Network = Callable[[Array], Array]


@dataclass(frozen=True)
class Problem:
    """A problem on [0, 1] with constant coefficients; xp is torch or jax.numpy."""

    xp: Any
    name: str
    dim: int
    steps: int

    def coefficients(self) -> tuple[float, float, float]:
        """Return x0, the drift and the volatility."""
        if self.name == "bounded":
            return 1.0, 0.2 / self.dim, self.dim**-0.5
        return 0.0, 0.05 - 0.2**2 / 2, 0.2

    def payoff(self, x: Array) -> Array:
        if self.name == "bounded":
            return self.xp.cos(x.sum(1))
        return self.xp.clip(1 - self.xp.exp(x.sum(1)), 0, None)

    def driver(self, t: Array, x: Array, y: Array, z: Array) -> Array:
        if self.name != "bounded":
            return -0.05 * y
        s, a = x.sum(1), self.xp.exp((1 - t) / 2)
        sin, cos = self.xp.sin(s), self.xp.cos(s)
        return (cos + 0.2 * sin) * a - (sin * cos * a * a) ** 2 / 2 + (y * z.sum(1)) ** 2 / (2 * self.dim)

    def scaled(self, x: Array) -> Array:
        """Scale by the law at maturity, so that warm weights keep their meaning."""
        x0, drift, vol = self.coefficients()
        return (x - (x0 + drift / 2)) / vol

    def draw(self, t: Array, normal: Array) -> tuple[Array, Array, Array]:
        """Turn two blocks of normal numbers into X at t, the increment, and X a step later."""
        x0, drift, vol = self.coefficients()
        x = x0 + drift * t + vol * self.xp.sqrt(t) * normal[0]
        dw = normal[1] * math.sqrt(1 / self.steps)
        return x, dw, x + drift / self.steps + vol * dw

    def target(self, later: Network | None, x: Array) -> Array:
        if later is None:
            return self.payoff(x)
        hold = later(self.scaled(x))[:, 0]
        return hold if self.name == "bounded" else self.xp.maximum(hold, self.payoff(x))

    def loss(self, u: Network, z: Network, t: Array, x: Array, dw: Array, target: Array) -> Array:
        inputs = self.scaled(x)
        y, hedge = u(inputs)[:, 0], z(inputs)
        return ((target - y + self.driver(t, x, y, hedge) / self.steps - (hedge * dw).sum(1)) ** 2).mean()


def rate(peak: Array, k: Array, iterations: int) -> Array:
    """Return the learning rate at iteration k, which falls to 0."""
    return peak * (1 - k / iterations) ** 1.5


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser()
    parser.add_argument("job", choices=["minibatch", "solve"])
    parser.add_argument("problem", choices=["bounded", "geometric-put"])
    parser.add_argument("dim", type=int)
    parser.add_argument("--steps", type=int, default=120)
    parser.add_argument("--iterations", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--compile", action="store_true")
    parser.add_argument("--rbg", action="store_true", help="JAX's other random generator")
    return parser.parse_args()


def report(args: argparse.Namespace, fit: Callable[[int, int, float], None], value: Callable[[], float]) -> None:
    """Do the job and print it as JSON. fit(i, iterations, rate) trains step i, and waits for the result."""
    last, start = args.steps - 1, time.perf_counter()
    fit(last, 1, 0.0)
    fit(last - 1, 1, 0.0)
    warm_up = time.perf_counter() - start
    if args.job == "minibatch":
        samples = []
        for i in range(7):
            start = time.perf_counter()
            fit(last - 1 - i, args.iterations, WARM_RATE)
            samples.append((time.perf_counter() - start) / args.iterations)
        print(json.dumps({"seconds": statistics.median(samples), "compile": warm_up}))
        return
    start = time.process_time()
    fit(last, FIRST_ITERATIONS, FIRST_RATE)
    for i in reversed(range(last)):
        fit(i, args.iterations, WARM_RATE)
    print(json.dumps({"value": value(), "seconds": time.process_time() - start, "compile": warm_up}))
