"""Guided local search over homes and backups, towards peaks that the linear relaxation has chosen.

It lowers cost plus a penalty on load above those peaks. When no move helps, the penalty grows where the
overload is (Voudouris and Tsang, European Journal of Operational Research 113, 1999). Elsewhere it fades, so
that dear moves which are no longer needed are undone.
"""

import numpy as np

from vepclib.base.budget import Budget
from vepclib.solver import parameters
from vepclib.solver.milp.homes import Chains, Placement


def roomiest_backups(chains: Chains, home: np.ndarray, peak: np.ndarray) -> Placement:
    """From the largest source down, each takes the backup with most room in the failure of its home."""
    graph, backup = chains.graph, home.copy()
    room = (peak[:, None] - chains.loads(Placement(home))).repeat(len(chains.cases), axis=0)
    for source in np.argsort(-chains.size, kind="stable"):
        case, load = chains.case_of[home[source]], graph.volume_mbps[source] * graph.least_load[source]
        left = np.where(chains.usable[case, source], (room[case] - load).min(axis=1), -np.inf)
        backup[source] = left.argmax()
        room[case, backup[source]] -= load
    return Placement(home, backup)


class Relocation:
    """Moves are judged in the busy slots, by the load at the site of entry. The loads it keeps are whole."""

    def __init__(self, chains: Chains, start: Placement, budget: Budget, rng: np.random.Generator) -> None:
        self.chains, self.graph, self.budget, self.rng = chains, chains.graph, budget, rng
        self.backups = start.backup is not None
        self.home = start.home.copy()
        self.backup = (start.home if start.backup is None else start.backup).copy()
        self.failed = chains.failed[: None if self.backups else 1]
        self.entry_load = np.array([case.entry_load for case in chains.cases[: len(self.failed)]])
        self.own = self.entry_load[0].diagonal(axis1=1, axis2=2)[self.graph.entry]
        self.cost = np.where(chains.homes, chains.cost, np.inf)
        self.every, self.cases = np.arange(len(self.home)), np.arange(len(self.failed))
        self.slots = np.zeros(0, dtype=int)
        paid = self.routing_cost / (chains.size.sum() or 1.0)
        self.price = paid / 4 + self.graph.capacity_cost.mean() or 1.0  # about what a unit of room is worth

    @property
    def placement(self) -> Placement:
        return Placement(self.home.copy(), self.backup.copy() if self.backups else None)

    @property
    def routing_cost(self) -> float:
        return float(self.cost[self.every, self.home].sum())

    def fit(self, peak: np.ndarray, patience: int, settling: int = 0) -> np.ndarray:
        """Move until it is stuck `patience` times, or `settling` times after all was under `peak`.

        It ends at the best placement that it saw, and returns its peaks. Where a little more capacity can be
        bought, overload only costs its price, and may remain.
        """
        graph, floor = self.graph, self.price / 10
        soft = (peak < graph.capacity) & (graph.capacity_step == 0)
        self.peak, self.penalty = peak, np.full((len(self.cases), len(peak)), floor)
        worth = np.where(soft, graph.capacity_cost, np.where(peak < graph.capacity, 2.0, 200.0) * self.price)
        room = graph.capacity - np.where(np.isfinite(peak), peak, 0.0)
        step_cost = graph.capacity_cost * graph.capacity_step
        best, least, fitted = self.placement, (True, np.inf), False
        self._look_at_all_slots()
        for _ in range((patience + settling) * parameters.MOVES_PER_PATIENCE):
            overload = self.excess.max(axis=2).clip(0)
            worst = overload.max(axis=0)
            beyond = (worst - room).clip(0)
            value = self.routing_cost + worst @ worth + 200 * self.price * beyond @ soft
            if (merit := (beyond.any(), value + step_cost[worst > 0].max(initial=0.0))) < least:
                if not worst.any() and self._look_at_all_slots():
                    continue
                best, least = self.placement, merit
            if not worst.any():
                patience, fitted = patience if fitted else settling, True
                self.penalty *= parameters.PENALTY_RELIEF
            elif self._relieve(overload):
                continue
            ceiling = np.where(soft & (beyond == 0), np.maximum(floor, graph.capacity_cost / 2), np.inf)
            rising = (overload > 0) & (self.penalty < ceiling)
            self.penalty[rising] *= self.rng.uniform(*parameters.PENALTY_RISE, np.count_nonzero(rising))
            self.penalty[overload == 0] *= parameters.PENALTY_DECAY
            self.penalty = self.penalty.clip(floor)
            if (patience := patience - 1) <= 0 or (worst.any() and not rising.any()):
                break
            self._cheapen()
        self.home, self.backup = best.home, best.home.copy() if best.backup is None else best.backup
        self._look_at_all_slots()
        return self.highest

    def _cheapen(self) -> float:
        """Let the sources that are not at their cheapest home move."""
        dear = np.flatnonzero(self.cost[self.every, self.home] > self.cost.min(axis=1))
        return self._change_homes(dear) + self._exchange(dear) if len(dear) else 0.0

    def _relieve(self, overload: np.ndarray) -> bool:
        """The cheapest kinds of move first. False if together they gained next to nothing."""
        sites = self._sites(self.every)
        loading = np.take_along_axis(overload > 0, sites, axis=1)
        movers, displaced = (
            np.flatnonzero(each.any(axis=0)) for each in (loading, loading & (sites != self.home))
        )
        enough, gain = parameters.LEAST_GAIN * (overload * self.penalty).sum(), 0.0
        of_homes = (self._change_homes, movers), (self._exchange, movers)
        of_backups = (self._change_backups, displaced), (self._trade_backups, displaced)
        for move, sources in (*of_backups, *of_homes[::-1]) if self.backups else of_homes:
            if len(sources) and (gain := gain + move(sources)) > enough:
                return True
        return False

    def descend(self, peak: np.ndarray) -> None:
        """From a placement that is under `peak`, move sources to cheaper homes while it stays so."""
        self.peak, self.penalty = peak, np.full(self.penalty.shape, 1e6 * self.penalty.max())
        self._look_at_all_slots()
        for _ in range(parameters.DESCENT_ROUNDS):
            before = self.home.copy(), self.backup.copy()
            moved = [self._cheapen() for _ in range(parameters.DESCENT_ROUNDS)]
            if self._look_at_all_slots():
                self.home, self.backup = before
                self._look_at_all_slots()
            elif not moved[-1]:
                return

    def _look_at_all_slots(self) -> bool:
        """Whether any is overloaded. Those with a peak at or near its target count as busy from now on."""
        load = self.chains.loads(self.placement)
        self.budget.spend(self.graph.volume_mbps.size * len(load) / parameters.MOVE_SIZE_PER_NODE / 10)
        highest = load.max(axis=2)
        self.highest, near = highest.max(axis=0), highest >= np.minimum(self.peak, highest.max(axis=0)) * 0.99
        self.slots = np.union1d(self.slots, load.argmax(axis=2)[near])
        self.volume, self.excess = (
            self.graph.volume_mbps[:, self.slots],
            load[:, :, self.slots] - self.peak[:, None],
        )
        return bool((self.highest > self.peak).any())

    def _sites(self, sources: np.ndarray) -> np.ndarray:
        """(case, source): where each enters."""
        return np.where(self.failed[:, self.home[sources]], self.backup[sources], self.home[sources])

    def _sample(self, movers: np.ndarray, size: int) -> np.ndarray:
        most = max(12, parameters.MOVE_ARRAY_SIZE // size)
        movers = self.rng.permutation(movers)[:most] if len(movers) > most else movers
        self.budget.spend(0.3 + len(movers) * size / parameters.MOVE_SIZE_PER_NODE)
        return movers

    def _added_overload(self, movers: np.ndarray, excess: np.ndarray, at: np.ndarray) -> np.ndarray:
        """(mover, case, site): what each would add there, if it first left the sites that it is `at`."""
        load = self.own[movers][:, None, :, None] * self.volume[movers][:, None, None, :]
        added = np.clip(excess + load, 0.0, load).sum(axis=3)
        row, case = np.indices(at.shape)
        here = np.broadcast_to(excess, (*added.shape, excess.shape[-1]))[row, case, at]
        added[row, case, at] = np.clip(here, 0.0, load[row, 0, at]).sum(axis=2)
        return added

    def _change_backups(self, movers: np.ndarray) -> float:
        """Failures do not affect each other, so each takes its own best move."""
        movers = self._sample(movers, self.excess[0].size)
        case, rows = self.chains.case_of[self.home[movers]], np.arange(len(movers))
        added = self._added_overload(movers, self.excess[case, None], self.backup[movers, None])
        price = self.penalty[case] * added[:, 0]
        best = np.where(self.chains.usable[case, movers], price, np.inf).argmin(axis=1)
        gain = price[rows, self.backup[movers]] * (1 - 1e-9) - price[rows, best]
        order = np.argsort(-gain)[: np.count_nonzero(gain > 0)]
        chosen = order[np.unique(case[order], return_index=True)[1]]
        return sum(self._try(movers[[row]], self.home[movers[[row]]], best[[row]]) for row in chosen)

    def _trade_backups(self, movers: np.ndarray) -> float:
        """Let each mover try the backup of every source that fails with it. Each failure takes its best."""
        case_of, backup = self.chains.case_of[self.home], self.backup
        movers = self._sample(movers, len(self.slots) * np.bincount(case_of).max())
        row, other = np.nonzero((case_of[movers, None] == case_of) & (backup[movers, None] != backup))
        one, case = movers[row], case_of[other]
        change = np.zeros(len(one))
        for leaving, coming in (one, other), (other, one):
            at = backup[leaving]
            added = self._traded_overload(case, at, leaving, coming)
            change += np.where(self.chains.usable[case, coming, at], self.penalty[case, at] * added, np.inf)
        order = np.argsort(change)[: np.count_nonzero(change < 0)]
        pairs = np.column_stack([one, other])[order[np.unique(case[order], return_index=True)[1]]]
        return sum(self._try(pair, self.home[pair], backup[pair[::-1]]) for pair in pairs)

    def _traded_overload(
        self, case: np.ndarray, at: np.ndarray, leaving: np.ndarray, coming: np.ndarray
    ) -> np.ndarray:
        """What is added in those cases and at those sites, if one source takes the place of another."""
        # The slots come first, as NumPy is slow to sum over a short last axis.
        before = self.excess.reshape(-1, len(self.slots)).T.take(case * self.graph.site_count + at, axis=1)
        taken, freed = (self.own[each, at] * self.volume.T.take(each, axis=1) for each in (coming, leaving))
        return (np.maximum(before + taken - freed, 0.0) - np.maximum(before, 0.0)).sum(axis=0)

    def _change_homes(self, movers: np.ndarray) -> float:
        """Give the few movers that gain most their best home, and the best backup for it."""
        movers = self._sample(movers, self.excess.size)
        at = self._sites(movers).T
        price = self.penalty * self._added_overload(movers, self.excess, at)
        now = self.cost[movers, self.home[movers]] + np.take_along_axis(price, at[:, :, None], 2).sum(
            axis=(1, 2)
        )
        then = self.cost[movers] + (price * ~self.failed).sum(axis=1)
        backups = np.zeros(then.shape, dtype=int)
        if self.backups:
            standby = np.where(self.chains.usable[:, movers].swapaxes(0, 1), price, np.inf)[
                :, self.chains.case_of
            ]
            backups, then = standby.argmin(axis=2), then + standby.min(axis=2)
        homes, gain = then.argmin(axis=1), now * (1 - 1e-9) - then.min(axis=1)
        chosen = np.argsort(-gain)[: min(4, np.count_nonzero(gain > 0))]
        return sum(self._try(movers[[row]], homes[[row]], backups[row, homes[[row]]]) for row in chosen)

    def _exchange(self, movers: np.ndarray) -> float:
        """Let pairs of sources trade home and backup. The pairs tried are those that it costs least."""
        size, home = len(self.cases) * len(self.slots), self.home
        count = max(200, parameters.MOVE_ARRAY_SIZE // size // 2)
        self.budget.spend(0.6 + 3 * count * size / parameters.MOVE_SIZE_PER_NODE)
        one, other = self.rng.choice(movers, 6 * count), self.rng.integers(len(home), size=6 * count)
        dearer = (
            self.cost[one, home[other]]
            + self.cost[other, home[one]]
            - self.cost[one, home[one]]
            - self.cost[other, home[other]]
        )
        dearer[(home[one] == home[other]) & (self.backup[one] == self.backup[other])] = np.inf
        if self.backups:
            for taker, giver in (one, other), (other, one):
                dearer[~self.chains.usable[self.chains.case_of[home[giver]], taker, self.backup[giver]]] = (
                    np.inf
                )
        cheapest = np.argpartition(dearer, count)[:count]
        one, other, change = one[cheapest], other[cheapest], dearer[cheapest]
        here, there, cases = self._sites(one), self._sites(other), self.cases[:, None]
        for at, leaving, coming in (here, one[None], other[None]), (there, other[None], one[None]):
            overload = self._traded_overload(cases, at, leaving, coming)
            change = change + (overload * self.penalty[cases, at] * (here != there)).sum(axis=0)
        pairs = np.column_stack([one, other])[np.argsort(change)[: min(6, np.count_nonzero(change < 0))]]
        return sum(self._try(pair, home[pair[::-1]], self.backup[pair[::-1]]) for pair in pairs)

    def _try(self, sources: np.ndarray, homes: np.ndarray, backups: np.ndarray) -> float:
        """Make the move if it helps, and return the gain."""
        self.budget.charge(0.15)
        if self.backups and not self.chains.usable[self.chains.case_of[homes], sources, backups].all():
            return 0.0
        cases, entry, was = (
            self.cases[:, None],
            self.graph.entry[sources],
            self.cost[sources, self.home[sources]].sum(),
        )
        after = self.entry_load[cases, entry, np.where(self.failed[:, homes], backups, homes)]
        excess = (
            self.excess
            + (after - self.entry_load[cases, entry, self._sites(sources)]).swapaxes(1, 2)
            @ self.volume[sources]
        )
        overload = (np.maximum(excess, 0.0) - np.maximum(self.excess, 0.0)).sum(axis=2) * self.penalty
        gain = was - self.cost[sources, homes].sum() - overload.sum()
        if gain <= 1e-10 * (was + np.abs(overload).sum()):
            return 0.0
        self.home[sources], self.backup[sources], self.excess = homes, backups, excess
        return float(gain)
