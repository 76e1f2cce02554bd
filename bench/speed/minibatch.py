"""One DBDP1 minibatch, in dbdp and in its peers."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from machine import CORES, ROUNDS, Machine
from rows import Row, duration, figure

NAMES = {"torch": "PyTorch eager", "torch --compile": "torch.compile", "jax": "JAX", "jax --rbg": "JAX with rbg"}


@dataclass(frozen=True, order=True)
class Peer:
    seconds: float
    name: str
    cores: int
    compile: float

    def __str__(self) -> str:
        build = "" if self.name == "torch" else f" (+{self.compile:.1f} s to compile)"
        return f"{NAMES[self.name]} {duration(self.seconds)}{build}"


def time_peer(m: Machine, name: str, dim: int, cores: int) -> Peer:
    run = m.peer(name, "minibatch", "bounded", dim, "--iterations", 2000 // (dim + 10), cores=cores)
    return Peer(run["seconds"], name, cores, run["compile"])


@functools.cache
def ranked_peers(m: Machine, dim: int) -> list[Peer]:
    """Return each peer on its best number of cores, fastest first."""
    return sorted(min(time_peer(m, name, dim, cores) for cores in CORES) for name in NAMES)


def product_flops(dim: int) -> int:
    """Count U, Z and the frozen U forward, and U and Z back to their weights and hidden layers."""
    w = dim + 10
    u, z = dim * w + w * w + w, 2 * dim * w + w * w
    return 2 * 1000 * (u + 3 * (u + z) - 2 * dim * w)


def minibatch(m: Machine) -> Iterator[Row]:
    for dim in (1, 10, 50, 100):
        # dbdp takes turns with the two fastest peers.
        peers, ours, theirs, peaks = ranked_peers(m, dim), [], [], []
        for _ in range(ROUNDS):
            ours.append(m.benchmark("./internal/scheme", f"Minibatch/d={dim}$|InstructionSets/avx2/d={dim}$"))
            theirs.append([time_peer(m, p.name, dim, p.cores) for p in peers[:2]])
            peaks.append(m.peak())
        peers = sorted([sorted(runs)[ROUNDS // 2] for runs in zip(*theirs, strict=True)] + peers[2:])
        seconds = {name: median(run[name]["ns/op"] for run in ours) / 1e9 for name in ours[0]}
        one, two = (seconds[f"Minibatch/d={dim}/threads={n}"] for n in CORES)
        ratio = figure(peers[0].seconds / min(one, two))
        yield f"Minibatch, d = {dim}", duration(min(one, two)), "; ".join(map(str, peers)), ratio
        if dim in (10, 50):
            gorgonia = median(run[f"Minibatch/d={dim}/threads=1"]["x-gorgonia"] for run in ours)
            yield "… on one thread", duration(one), f"gorgonia {duration(gorgonia * one)}", figure(gorgonia)
        if avx2 := seconds.get(f"InstructionSets/avx2/d={dim}"):
            yield "… on one thread, AVX2 only", duration(avx2), "", f"{avx2 / one:.2g}× the time"
        if dim >= 10:
            yield "… two threads against one", duration(two), "", figure(one / two)
        if dim >= 50:
            rate, peak = product_flops(dim) / one / 1e9, median(peaks)
            share = figure(100 * rate / peak, "%")
            yield "… share of one core's FMA peak", f"{rate:.0f} GFLOP/s", f"{peak:.0f} GFLOP/s", share
