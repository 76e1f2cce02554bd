"""The rows of the benchmark's tables."""

Row = tuple[str, str, str, str]  # the measure, dbdp, the peer, the result


def duration(seconds: float) -> str:
    unit, size = ("s", 1.0) if seconds >= 0.1 else ("ms", 1e-3) if seconds >= 1e-4 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


def figure(value: float, unit: str = "×") -> str:
    return f"{value:.3g}{unit}"
