"""A linear or mixed-integer program, built from arrays and handed to HiGHS."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from vepclib.base.budget import Stopped, Termination

ABSENT = -1


class Arrays(NamedTuple):
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    def add_to(self, highs: highspy.Highs) -> None:
        first = highs.getNumCol()
        none = np.zeros(0, dtype=np.int32)
        if len(self.cost):
            check(
                highs.addCols(len(self.cost), self.cost, self.lower, self.upper, 0, none, none, np.zeros(0))
            )
        if len(rows := self.row_lower):
            matrix = len(self.values), self.starts, self.columns, self.values
            check(highs.addRows(len(rows), rows, self.row_upper, *matrix))
        if len(integer := first + np.flatnonzero(self.integer).astype(np.int32)):
            check(highs.changeColsIntegrality(len(integer), integer, np.ones(len(integer), dtype=np.uint8)))


class Program:
    """Columns and rows are made in arrays of any shape, with `ABSENT` where there is none."""

    def __init__(self) -> None:
        self.column_count = self.row_count = self._rows_taken = 0
        self._columns: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []

    def columns(
        self,
        where: ArrayLike,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> np.ndarray:
        numbers = _number(where, self.column_count, self._columns, cost, lower, upper, integer)
        self.column_count += self._columns[-1].shape[1]
        return numbers

    def rows(self, where: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> np.ndarray:
        numbers = _number(where, self.row_count, self._rows, lower, upper)
        self.row_count += self._rows[-1].shape[1]
        return numbers

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add `values` times `columns` to `rows`; the three are broadcast together."""
        keep = (np.asarray(rows) >= 0) & (np.asarray(columns) >= 0) & (np.asarray(values) != 0)
        self._entries.append(_pick(keep, rows, columns, values))

    @property
    def pending(self) -> bool:
        return bool(self._rows or self._columns)

    def take(self) -> Arrays:
        """All that was made since the last call."""
        cost, lower, upper, integer = np.hstack([np.zeros((4, 0)), *self._columns])
        row_lower, row_upper = np.hstack([np.zeros((2, 0)), *self._rows])
        row, column, value = np.hstack([np.zeros((3, 0)), *self._entries])
        width = max(1, self.column_count)
        cell, at = np.unique(row.astype(int) * width + column.astype(int), return_inverse=True)
        starts = np.searchsorted(cell // width, np.arange(self._rows_taken, self.row_count))
        self._columns, self._rows, self._entries, self._rows_taken = [], [], [], self.row_count
        matrix = (
            starts.astype(np.int32),
            (cell % width).astype(np.int32),
            np.bincount(at, value).astype(float),
        )
        return Arrays(cost, lower, upper, integer, row_lower, row_upper, *matrix)


def _pick(where: np.ndarray, *fields: ArrayLike) -> np.ndarray:
    picked = np.empty((len(fields), np.count_nonzero(where)))
    for row, field in zip(picked, fields, strict=True):
        row[:] = np.broadcast_to(field, where.shape)[where] if np.ndim(field) else field
    return picked


def _number(where: ArrayLike, first: int, made: list[np.ndarray], *fields: ArrayLike) -> np.ndarray:
    where = np.asarray(where, dtype=bool)
    made.append(_pick(where, *fields))
    numbers = np.full(where.shape, ABSENT)
    numbers[where] = first + np.arange(made[-1].shape[1])
    return numbers


def check(status: highspy.HighsStatus) -> None:
    """HiGHS raises nothing: it returns an error and leaves the program as it was."""
    if status == highspy.HighsStatus.kError:
        raise Stopped(Termination.NUMERICAL, "HiGHS refused a program, as its numbers lie too far apart")


_thread_pools = cache(ThreadpoolController)


@contextmanager
def own_scheduler() -> Iterator[None]:
    """One thread for HiGHS and for NumPy.

    HiGHS keeps the thread count of its first solve, and fails any that asks for another. NumPy's threads gain
    nothing on our small products, and on a busy machine they wait for each other.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        with _thread_pools().limit(limits=1, user_api="blas"):
            yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def new_highs(**options: float | bool | str) -> Any:
    """A silent `highspy.Highs`; typed loosely, since its stubs lack methods that it has."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refused the option {name}={value!r}")
    return highs
