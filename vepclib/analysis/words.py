"""Results that say what they found in a sentence."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape

MOST_NAMED = 6


class Summarised(ABC):
    @property
    @abstractmethod
    def summary(self) -> str:
        """The result in one sentence of plain text."""

    def __str__(self) -> str:
        return self.summary

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary}>"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.summary)}</p>"


def listed(names: Sequence[str], plural: str) -> str:
    """The names, or their count where there are too many for a sentence."""
    if len(names) > MOST_NAMED:
        return f"{len(names):,} {plural}"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
