"""Branch and bound on the master problem. It hands over each whole set of sites that it meets."""

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from vepclib.solver.master import Master, Relaxed
from vepclib.solver.problem import Problem

WHOLE = 1e-6


@dataclass
class Node:
    bound: float
    lower: np.ndarray
    upper: np.ndarray
    depth: int = 0
    rounds: int = 0
    branch: tuple[int, int, float] | None = field(default=None)  # direction, variable, distance moved


class Tree:
    def __init__(self, problem: Problem) -> None:
        self.master = Master(problem)
        site_count = problem.graph.site_count
        lower = np.append(problem.must_open, 0).astype(np.float32)
        upper = np.append(np.ones(site_count), site_count).astype(np.float32)
        self.current: Node | None = Node(0.0, lower, upper)
        self.waiting: list[tuple[float, int, Node]] = []
        self.ticket = count()
        self.pruned_bound = np.inf
        self.last: Relaxed | None = None
        # The mean rise in the bound for a unit move of each variable, down and up.
        self.rise, self.moves = np.zeros((2, site_count + 1)), np.zeros((2, site_count + 1))

    @property
    def lowest(self) -> float:
        return min(
            self.current.bound if self.current else np.inf, self.waiting[0][0] if self.waiting else np.inf
        )

    @property
    def open_bound(self) -> float:
        return self.master.round_up(self.lowest)

    def step(self, cutoff: float, slack: float) -> tuple[np.ndarray, float] | None:
        """Solve one linear program. Returns a set of sites and a bound on its cost, if it met one."""
        if self.current is None:
            self.current = heapq.heappop(self.waiting)[2]
        node = self.current
        limit = self.master.round_down(cutoff)
        relaxed = self.master.solve(node.lower, node.upper, limit) if node.bound < limit else None
        if relaxed is None or relaxed.bound >= limit:
            self.pruned_bound = min(self.pruned_bound, self.master.round_up(max(limit, node.bound)))
            if node.branch and node.bound < limit < np.inf:
                self._note_rise(node, limit - node.bound)
            self.current = None
            return None
        self.last, rise = relaxed, max(0.0, relaxed.bound - node.bound)
        self._note_rise(node, rise)
        node.bound, node.branch, node.rounds = node.bound + rise, None, node.rounds + 1

        y = relaxed.y
        fractional = np.flatnonzero(np.abs(y - y.round())[:-1] > WHOLE)
        keen = not len(fractional) or node.rounds <= (2 if node.depth else 100)
        if keen and self.master.tighten(slack / 2 if not len(fractional) else max(slack, 1e-5 * node.bound)):
            return None
        if not len(fractional):
            opened = y[:-1] > 0.5
            self.master.exclude(opened)
            self._wait(node)
            self.current = None
            return opened, node.bound
        if node.depth == 0 or next(self.ticket) % 20 == 0:
            self.master.drop_slack_cuts()
        self._fix_by_reduced_cost(node, relaxed, limit)
        self._branch(node, y, fractional, limit)
        return None

    def _note_rise(self, node: Node, rise: float) -> None:
        if node.branch:
            direction, variable, distance = node.branch
            self.rise[direction, variable] += rise / distance
            self.moves[direction, variable] += 1

    def _wait(self, node: Node) -> None:
        heapq.heappush(self.waiting, (node.bound, -next(self.ticket), node))

    def _fix_by_reduced_cost(self, node: Node, relaxed: Relaxed, cutoff: float) -> None:
        room, reduced_cost = cutoff - relaxed.bound, relaxed.reduced_cost[:-1]
        lower, upper = node.lower[:-1], node.upper[:-1]
        stay_shut, stay_open = (
            (lower < upper) & (reduced_cost > room),
            (lower < upper) & (reduced_cost < -room),
        )
        upper[stay_shut], lower[stay_open] = 0, 1
        if stay_shut.any() or stay_open.any():
            self.pruned_bound = min(self.pruned_bound, self.master.round_up(cutoff))

    def _branch(self, node: Node, y: np.ndarray, fractional: np.ndarray, cutoff: float) -> None:
        """On the number of open sites first, since that rounds the bound up by a whole opening cost."""
        distance = np.array([y - np.floor(y), np.ceil(y) - y])
        if node.depth == 0 and not self.master.cost_step and distance[:, -1].min() > WHOLE:
            variable = len(y) - 1
        else:
            moves, rise = self.moves[:, :-1], self.rise[:, :-1]
            typical = (rise.sum(axis=1, keepdims=True) + 1e-9 * node.bound + 1e-12) / (
                moves.sum(axis=1, keepdims=True) + 1
            )
            expected = (rise[:, fractional] + typical / 2) / (moves[:, fractional] + 1 / 2)
            variable = fractional[(expected * distance[:, fractional]).prod(axis=0).argmax()]
        down, up = (
            Node(
                node.bound,
                node.lower.copy(),
                node.upper.copy(),
                node.depth + 1,
                0,
                (way, variable, distance[way, variable]),
            )
            for way in (0, 1)
        )
        down.upper[variable], up.lower[variable] = np.floor(y[variable]), np.ceil(y[variable])
        self._wait(down)
        self.current = up
        # Dive while the node is promising: the next program is then nearly the last one.
        if np.isfinite(cutoff) and node.bound > (self.lowest + cutoff) / 2:
            self._wait(up)
            self.current = None
