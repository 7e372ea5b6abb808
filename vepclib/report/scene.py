"""What a map of a plan shows. The report and the notebooks' figures both draw from this."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vepclib.report.outcome import Outcome
from vepclib.report.projection import Projection, thinned

SMALLEST_MAP_KM = 2.0
REMOTE_SHARE = 0.001
Box = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Scene:
    nodes: pd.DataFrame
    """The outcome's nodes that have a position, with `x` and `y` in km."""
    cells_km: np.ndarray
    whole: Box
    home: Box
    """All the nodes, and all but the remotest cells."""


def set_scene(outcome: Outcome, cells: pd.DataFrame | None, most_cells: int) -> Scene | None:
    """None if no node has a position."""
    nodes = outcome.nodes.dropna(subset=["lat", "lon"])
    if nodes.empty:
        return None
    places = nodes[["lat", "lon"]]
    if cells is not None:
        places = pd.concat([places, cells[["lat", "lon"]].dropna()])
    km = Projection.centred_on(places).km(places)
    nodes_km, cells_km = km[: len(nodes)], km[len(nodes) :]
    bulk_km = np.quantile(km, [REMOTE_SHARE, 1 - REMOTE_SHARE], axis=0, method="nearest")
    return Scene(
        nodes=nodes.assign(x=nodes_km[:, 0], y=nodes_km[:, 1]),
        cells_km=thinned(cells_km, most_cells),
        whole=extent(km),
        home=extent(np.vstack([nodes_km, bulk_km])),
    )


def extent(points_km: np.ndarray) -> Box:
    """The south-west and north-east corners of a box round the points, never of zero size."""
    low, high = points_km.min(axis=0), points_km.max(axis=0)
    spare = np.maximum(SMALLEST_MAP_KM - (high - low), 0) / 2
    return low - spare, high + spare
