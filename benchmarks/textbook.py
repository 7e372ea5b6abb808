"""What a careful user would write instead: each family's strong formulation, as arrays, on HiGHS."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from benchmarks.classic import GAP, Location


class Outcome(NamedTuple):
    status: str
    cost: float | None
    bound: float | None


class _Milp(NamedTuple):
    """Variables lie in [0, 1], and the first `binaries` are binary. Each group is (matrix, lower, upper)."""

    cost: np.ndarray
    binaries: int
    groups: list[tuple[sparse.sparray, float, float]]


def solve_textbook(family: str, location: Location, time_limit: float, gap: float = GAP) -> Outcome:
    milp = _FORMULATIONS[family](location)
    matrix = sparse.vstack([rows for rows, _, _ in milp.groups], format="csr")
    sizes = [rows.shape[0] for rows, _, _ in milp.groups]
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = milp.cost, np.zeros(lp.num_col_), np.ones(lp.num_col_)
    lp.row_lower_ = np.repeat([lower for _, lower, _ in milp.groups], sizes)
    lp.row_upper_ = np.repeat([upper for _, _, upper in milp.groups], sizes)
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kInteger] * milp.binaries + [kinds.kContinuous] * (lp.num_col_ - milp.binaries)

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("time_limit", float(time_limit))
    highs.passModel(lp)
    highs.run()
    info = highs.getInfo()
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Outcome("unknown", None, None)
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Outcome("optimal" if proven else "feasible", info.objective_function_value, info.mip_dual_bound)


def _kron(*factors: int | np.ndarray) -> sparse.sparray:
    """A Kronecker product. A number stands for the identity of that size."""
    product = sparse.eye_array(1)
    for factor in factors:
        matrix = sparse.eye_array(factor) if isinstance(factor, int) else np.atleast_2d(factor)
        product = sparse.kron(product, matrix, format="csr")
    return product


def _zeros(rows: int, columns: int) -> sparse.sparray:
    return sparse.csr_array((rows, columns))


def _set_cover(location: Location) -> _Milp:
    """Each row is covered: sum of y_j over its columns >= 1."""
    covers = sparse.csr_array(np.isfinite(location.unit_cost).astype(float))
    return _Milp(location.opening_cost, covers.shape[1], [(covers, 1, np.inf)])


def _uncapacitated(location: Location) -> _Milp:
    """sum_j x_ij = 1 and x_ij <= y_j. Only y need be binary."""
    n, m = location.unit_cost.shape
    cost = np.append(location.opening_cost, location.demand[:, None] * location.unit_cost)
    served = sparse.hstack([_zeros(n, m), _kron(n, np.ones(m))])
    opened = sparse.hstack([-_kron(np.ones((n, 1)), m), _kron(n * m)])
    return _Milp(cost, m, [(served, 1, 1), (opened, -np.inf, 0)])


def _single_source(location: Location) -> _Milp:
    """As uncapacitated, with x binary and sum_i d_i x_ij <= capacity_j y_j."""
    cost, m, groups = _uncapacitated(location)
    fits = sparse.hstack([-sparse.diags_array(location.capacity), _kron(location.demand, m)])
    return _Milp(cost, len(cost), [*groups, (fits, -np.inf, 0)])


def _two_stage(location: Location) -> _Milp:
    """One x_ijk for each customer, depot and plant: sum_jk x = 1, sum_k x <= y_j and sum_j x <= z_k."""
    assert location.supply_cost is not None and location.plant_cost is not None
    n, (m, p) = len(location.demand), location.supply_cost.shape
    path_cost = location.demand[:, None, None] * (location.unit_cost[:, :, None] + location.supply_cost)
    cost = np.concatenate([location.opening_cost, location.plant_cost, path_cost.ravel()])
    each = np.ones((n, 1))
    served = sparse.hstack([_zeros(n, m + p), _kron(n, np.ones(m * p))])
    depots = sparse.hstack([-_kron(each, m), _zeros(n * m, p), _kron(n * m, np.ones(p))])
    plants = sparse.hstack([_zeros(n * p, m), -_kron(each, p), _kron(n, np.ones(m), p)])
    return _Milp(cost, m + p, [(served, 1, 1), (depots, -np.inf, 0), (plants, -np.inf, 0)])


_FORMULATIONS = {
    "setcover": _set_cover,
    "uflp": _uncapacitated,
    "sscflp": _single_source,
    "tsuflp": _two_stage,
}
