"""Results that say what they found in a sentence."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape

from vepclib.wording import listed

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


def named(names: Sequence[str], plural: str) -> str:
    """The names, or their count where there are too many for a sentence."""
    if len(names) > MOST_NAMED:
        return f"{len(names):,} {plural}"
    return listed(names)
