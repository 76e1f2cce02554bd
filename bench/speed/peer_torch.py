"""The paper's scheme in PyTorch, eager or compiled."""

import copy
import os

import paper
import torch
from torch import Tensor, nn


def network(dim: int, out: int) -> nn.Module:
    width = dim + 10
    return nn.Sequential(nn.Linear(dim, width), nn.Tanh(), nn.Linear(width, width), nn.Tanh(), nn.Linear(width, out))


def main() -> None:
    args = paper.arguments()
    torch.set_num_threads(len(os.sched_getaffinity(0)))
    torch.manual_seed(args.seed)
    problem = paper.Problem(torch, args.problem, args.dim, args.steps)
    u, z = network(args.dim, 1), network(args.dim, args.dim)
    later = copy.deepcopy(u).requires_grad_(False)

    def loss(t: Tensor, terminal: bool) -> Tensor:
        x, dw, after = problem.draw(t, torch.randn(2, paper.BATCH, args.dim))
        return problem.loss(u, z, t, x, dw, problem.target(None if terminal else later, after))

    step = torch.compile(loss) if args.compile else loss

    def fit(i: int, iterations: int, peak: float) -> None:
        later.load_state_dict(u.state_dict())
        adam = torch.optim.Adam([*u.parameters(), *z.parameters()], betas=(0.9, 0.99), fused=True)
        t = torch.tensor(i / args.steps)
        for k in range(iterations):
            adam.param_groups[0]["lr"] = paper.rate(peak, k, iterations) * min((k + 1) / 20, 1)
            adam.zero_grad()
            step(t, i == args.steps - 1).backward()
            adam.step()

    x0 = torch.full((1, args.dim), problem.coefficients()[0])
    paper.report(args, fit, lambda: u(problem.scaled(x0)).item())


if __name__ == "__main__":
    main()
