"""The form that an explanation takes."""

from dataclasses import dataclass
from math import ceil, floor, log10

Unreached = tuple[str, str | None, float]  # an aggregation point, its nearest site, and the delay in ms


@dataclass(frozen=True)
class Diagnosis:
    reason: str
    unreached: tuple[Unreached, ...] = ()
    min_delay_ms: float | None = None  # raising every tighter link limit to this gives each source a route
    capacity_factor: float | None = None  # with capacities this many times larger, a plan was found


def rounded_up(value: float) -> str:
    """Four significant figures, rounded up so that a limit copied from the message works."""
    step = 10.0 ** (floor(log10(value)) - 3) if value else 1.0
    return f"{ceil(value / step - 1e-9) * step:.4g}"
