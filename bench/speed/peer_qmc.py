"""Deltas of a put on the worst asset by quasi-Monte Carlo in JAX: PROBLEM TABLE FACTORS PATHS SEED.

The paths are scrambled Sobol points, and the deltas are pathwise. FACTORS is cholesky or principal. It prints the CPU
seconds of a point, without compilation, and the error of the deltas at each time of the table.
"""

import json
import sys
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

STRIKE = 100


def main() -> None:
    problem, table = json.loads(Path(sys.argv[1]).read_text()), np.genfromtxt(sys.argv[2], delimiter=",", names=True)
    factors, paths, seed = sys.argv[3], int(sys.argv[4]), int(sys.argv[5])
    dynamics, dim = problem["dynamics"], problem["dim"]
    rate, volatility = dynamics["rate"], np.array(dynamics["volatility"])
    covariance = np.array(dynamics["correlation"]) * np.outer(volatility, volatility)
    values, vectors = np.linalg.eigh(covariance)
    root = np.linalg.cholesky(covariance) if factors == "cholesky" else (vectors * np.sqrt(values))[:, ::-1]
    shocks = jnp.asarray(root @ ndtri(qmc.Sobol(dim, rng=seed).random(paths) + 2.0**-31).T)
    drift = jnp.asarray(rate - np.array(dynamics["dividend"]) - volatility**2 / 2)

    def price(x: jax.Array, left: jax.Array) -> jax.Array:
        lowest = ((jnp.log(x) + drift * left)[:, None] + jnp.sqrt(left) * shocks).min(0)
        return jnp.exp(-rate * left) * jnp.maximum(STRIKE - jnp.exp(lowest), 0).mean()

    spots, truth = (np.stack([table[f"{name}{j + 1}"] for j in range(dim)], axis=1) for name in ("x", "true_delta"))
    points = jnp.asarray(spots), jnp.asarray(problem["maturity"] - table["t"])
    hedge = jax.jit(lambda rows: jax.lax.map(lambda row: jax.value_and_grad(price)(*row), rows))
    deltas = np.asarray(hedge(points)[1])
    start = time.process_time()
    hedge(points)[1].block_until_ready()
    result = {"seconds": (time.process_time() - start) / len(spots)}
    for t in np.unique(table["t"]):
        rows = table["t"] == t
        result[f"t={t:g}"] = float(np.linalg.norm(deltas[rows] - truth[rows]) / np.linalg.norm(truth[rows]))
    print(json.dumps(result))


if __name__ == "__main__":
    main()
