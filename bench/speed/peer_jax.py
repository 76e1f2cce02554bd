"""The paper's scheme in JAX: a whole time step is one compiled scan over its minibatches."""

from functools import partial

import jax
import jax.numpy as jnp
import paper

Layers = list[tuple[jax.Array, jax.Array]]
Networks = tuple[Layers, Layers]
State = tuple[Networks, Networks, Networks]  # the weights and their two moments


def network(key: jax.Array, dim: int, out: int) -> Layers:
    sizes, glorot = [dim, dim + 10, dim + 10, out], jax.nn.initializers.glorot_normal()
    return [
        (glorot(k, (m, n)), jnp.zeros(n)) for k, m, n in zip(jax.random.split(key, 3), sizes, sizes[1:], strict=False)
    ]


def apply(layers: Layers, x: jax.Array) -> jax.Array:
    for w, b in layers[:-1]:
        x = jnp.tanh(x @ w + b)
    return x @ layers[-1][0] + layers[-1][1]


def main() -> None:
    args = paper.arguments()
    problem = paper.Problem(jnp, args.problem, args.dim, args.steps)
    keys = jax.random.split(jax.random.key(args.seed, impl="rbg" if args.rbg else "threefry2x32"), 3)
    nets = (network(keys[0], args.dim, 1), network(keys[1], args.dim, args.dim))

    def time_step(start: Networks, i: jax.Array, peak: jax.Array, iterations: int, terminal: bool) -> Networks:
        t, later = i / args.steps, None if terminal else partial(apply, start[0])

        def minibatch(state: State, k: jax.Array) -> tuple[State, None]:
            weights, mean, square = state
            key = jax.random.fold_in(jax.random.fold_in(keys[2], i), k)
            x, dw, after = problem.draw(t, jax.random.normal(key, (2, paper.BATCH, args.dim)))
            target = problem.target(later, after)
            grad = jax.grad(lambda w: problem.loss(partial(apply, w[0]), partial(apply, w[1]), t, x, dw, target))(
                weights
            )
            mean = jax.tree.map(lambda m, g: 0.9 * m + 0.1 * g, mean, grad)
            square = jax.tree.map(lambda v, g: 0.99 * v + 0.01 * g * g, square, grad)
            rate = paper.rate(peak, k, iterations) * jnp.minimum((k + 1) / 20, 1)
            rate *= jnp.sqrt(1 - 0.99 ** (k + 1)) / (1 - 0.9 ** (k + 1))
            weights = jax.tree.map(lambda w, m, v: w - rate * m / (jnp.sqrt(v) + 1e-12), weights, mean, square)
            return (weights, mean, square), None

        zeros = jax.tree.map(jnp.zeros_like, start)
        end: State = jax.lax.scan(minibatch, (start, zeros, zeros), jnp.arange(iterations))[0]
        return end[0]

    programs: dict[tuple[int, bool], jax.stages.Compiled] = {}

    def program(iterations: int, terminal: bool) -> jax.stages.Compiled:
        if (iterations, terminal) not in programs:
            lowered = jax.jit(partial(time_step, iterations=iterations, terminal=terminal)).lower(nets, 0, 0.0)
            programs[iterations, terminal] = lowered.compile()
        return programs[iterations, terminal]

    def fit(i: int, iterations: int, peak: float) -> None:
        nonlocal nets
        terminal = i == args.steps - 1
        if peak == 0:  # the warm-up, in which the scans of the real lengths are compiled
            program(paper.FIRST_ITERATIONS if terminal else args.iterations, terminal)
        else:
            nets = jax.block_until_ready(program(iterations, terminal)(nets, i, peak))

    x0 = jnp.full((1, args.dim), problem.coefficients()[0])
    paper.report(args, fit, lambda: float(apply(nets[0], problem.scaled(x0))[0, 0]))


if __name__ == "__main__":
    main()
