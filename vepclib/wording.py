"""Counts and lists as they stand in a sentence."""

from collections.abc import Iterable


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object]) -> str:
    """Such as "a, b and c". Semicolons part items that have commas of their own, as addresses do."""
    *rest, last = words = [str(item) for item in items] or ["none"]
    if not rest:
        return last
    if any(", " in word for word in words):
        return f"{'; '.join(rest)}; and {last}"
    return f"{', '.join(rest)} and {last}"
