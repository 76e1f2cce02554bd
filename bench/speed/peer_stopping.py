"""The max-call by deep optimal stopping in JAX: DIM WIDTH ITERATIONS RATE SEED PATHS.

This is the method of Becker, Cheridito and Jentzen (2019): from the last date back, a network for each date learns the
chance of stopping that makes the mean reward largest. It starts from the weights of the date after, and sees the spots
and the reward, scaled. The value is the mean reward of the rule on PATHS fresh paths, and so a lower bound. The CPU
seconds are those of training alone, without compilation.
"""

import json
import math
import sys
import time

import jax
import jax.numpy as jnp

DATES, PERIOD, RATE, DIVIDEND, VOLATILITY, STRIKE = 9, 1 / 3, 0.05, 0.1, 0.2, 100
BATCH = 1024
REUSE = 8  # minibatches that each path is in, since JAX's random numbers would otherwise take most of the time

Layers = list[tuple[jax.Array, jax.Array]]
Scaling = tuple[jax.Array, jax.Array]
State = tuple[Layers, Layers, Layers]  # the weights and their two moments


def simulate(key: jax.Array, dim: int, paths: int) -> jax.Array:
    """Give the spots and then the discounted reward, by date and path. The paths come in opposite pairs."""
    normal = jax.random.normal(key, (DATES, paths // 2, dim))
    moves = (RATE - DIVIDEND - VOLATILITY**2 / 2) * PERIOD + VOLATILITY * PERIOD**0.5 * jnp.hstack([normal, -normal])
    spots = STRIKE * jnp.exp(jnp.cumsum(moves, 0))
    discount = jnp.exp(-RATE * PERIOD * jnp.arange(1, DATES + 1))[:, None, None]
    return jnp.concatenate([spots, discount * jnp.maximum(spots.max(2, keepdims=True) - STRIKE, 0)], 2)


def score(layers: Layers, scaling: Scaling, state: jax.Array) -> jax.Array:
    """Give the logit of the chance of stopping."""
    x = (state - scaling[0]) / scaling[1]
    for w, b in layers[:-1]:
        x = jax.nn.relu(x @ w + b)
    return (x @ layers[-1][0] + layers[-1][1])[:, 0]


def main() -> None:
    dim, width, iterations, seed, paths = (int(sys.argv[k]) for k in (1, 2, 3, 5, 6))
    peak, keys = float(sys.argv[4]), jax.random.split(jax.random.key(seed), 5)
    stored = iterations // REUSE
    sizes, initial = [dim + 1, width, width, 1], jax.nn.initializers.glorot_normal()
    first = [(initial(k, (m, n)), jnp.zeros(n)) for k, m, n in zip(keys, sizes, sizes[1:], strict=False)]

    def fit(
        later: tuple[Layers, jax.Array], state: jax.Array
    ) -> tuple[tuple[Layers, jax.Array], tuple[Layers, Scaling]]:
        start, reward = later
        scaling, gain = (state.mean(0), state.std(0)), state[:, -1] - reward

        def minibatch(adam: State, k: jax.Array) -> tuple[State, None]:
            weights, mean, square = adam
            x, y = (jax.lax.dynamic_slice_in_dim(v, k % stored * BATCH, BATCH) for v in (state, gain))
            grad = jax.grad(lambda w: -(jax.nn.sigmoid(score(w, scaling, x)) * y).mean())(weights)
            mean = jax.tree.map(lambda m, g: 0.9 * m + 0.1 * g, mean, grad)
            square = jax.tree.map(lambda v, g: 0.99 * v + 0.01 * g * g, square, grad)
            rate = peak * (1 - k / iterations) * jnp.sqrt(1 - 0.99 ** (k + 1)) / (1 - 0.9 ** (k + 1))
            weights = jax.tree.map(lambda w, m, v: w - rate * m / (jnp.sqrt(v) + 1e-12), weights, mean, square)
            return (weights, mean, square), None

        zeros = jax.tree.map(jnp.zeros_like, start)
        layers = jax.lax.scan(minibatch, (start, zeros, zeros), jnp.arange(iterations))[0][0]
        softened = [*layers[:-1], (layers[-1][0] / 10, layers[-1][1] / 10)]  # a rule that is sure learns no more
        return (softened, jnp.where(score(layers, scaling, state) > 0, state[:, -1], reward)), (layers, scaling)

    def train(key: jax.Array) -> tuple[Layers, Scaling]:
        states = simulate(key, dim, stored * BATCH)
        rules, scalings = jax.lax.scan(fit, (first, states[-1, :, -1]), states[:-1], reverse=True)[1]
        return rules, scalings

    program = jax.jit(train).lower(keys[3]).compile()
    start = time.process_time()
    rules, scalings = program(keys[3])
    rules[0][0].block_until_ready()
    seconds = time.process_time() - start

    def mean_reward(key: jax.Array) -> jax.Array:
        states = simulate(key, dim, BATCH)
        stops = jnp.vstack([jax.vmap(score)(rules, scalings, states[:-1]) > 0, jnp.ones(BATCH, bool)])
        return jnp.take_along_axis(states[:, :, -1], stops.argmax(0)[None], 0).mean()

    means = jax.lax.map(mean_reward, jax.random.split(keys[4], paths // BATCH))
    se = float(means.std()) / math.sqrt(len(means))
    print(json.dumps({"value": float(means.mean()), "se": se, "seconds": seconds}))


if __name__ == "__main__":
    main()
