"""Aggregation points by k-means. Cells are first pooled on a fine grid, which makes it many times quicker."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

FEWEST_SQUARES = 2_000
SQUARES_PER_CLUSTER = 10
FINEST_KM = 0.01


@dataclass(frozen=True, eq=False)
class Grid:
    """The centre and the number of the cells in each occupied square, and the square of each cell."""

    points: np.ndarray
    cells: np.ndarray
    square: np.ndarray


def squares_needed(clusters: int) -> int:
    return max(FEWEST_SQUARES, SQUARES_PER_CLUSTER * clusters)


def pool(points: np.ndarray, squares: int) -> Grid:
    """The coarsest grid with this many occupied squares, or the finest if there is none."""
    points_from_corner = points - points.min(axis=0)
    side_km = max(FINEST_KM, points_from_corner.max() / np.sqrt(squares))
    while True:
        index = (points_from_corner // side_km).astype(np.int64).T
        _, square, cells = np.unique(
            np.ravel_multi_index(index, index.max(axis=1) + 1), return_inverse=True, return_counts=True
        )
        if len(cells) >= min(squares, len(points)) or side_km <= FINEST_KM:
            break
        side_km = max(FINEST_KM, side_km / 1.25)
    centres = np.column_stack([np.bincount(square, axis) / cells for axis in points.T])
    return Grid(centres, cells, square)


def k_means(grid: Grid, clusters: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The centres, and the cluster of each cell."""
    from sklearn.cluster import KMeans

    model = KMeans(clusters, n_init=1, random_state=int(rng.integers(2**32)))
    # With more threads the sums are added in another order, and the result can differ.
    with _threads().limit(limits=1):
        model.fit(grid.points, sample_weight=grid.cells)
    return model.cluster_centers_, model.labels_[grid.square]


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()
