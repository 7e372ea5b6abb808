"""A cautious form of `milp.reserves` for the dive, in sparser rows.

They ask for more than a plan needs, as each site's spare capacity is counted above its normal peak,
whenever that falls. So they give no bound, but what meets them is easier to round.
"""

import numpy as np

from vepclib.solver import parameters
from vepclib.solver.milp.homes import HomeModel
from vepclib.solver.milp.reserves import unions


class Spares:
    """Where all steps are alike, the column `kept` counts those that are left when the largest zone fails.

    It is to be rounded first, or the total and that zone would push each other up a step at a time.
    """

    def __init__(self, model: HomeModel) -> None:
        self.model = model
        program, failed = model.program, model.chains.failed[1:]
        model.normal_peak = program.columns(np.ones(model.graph.site_count), upper=model.peaks.most)
        rows = program.rows(np.ones(model.graph.site_count), upper=0.0)
        program.add(rows, [model.normal_peak, model.peaks.load], [[1.0], [-1.0]])
        rows = program.rows(np.ones(len(failed)), lower=0.0)
        self._add_room(rows, ~failed)
        program.add(rows[:, None], model.normal_peak, -1.0 * failed)
        self.kept = program.columns(np.ones(min(1, len(model.peaks.totals))), upper=model.peaks.most_steps)
        if len(self.kept):
            program.add(
                program.rows(True, 0.0, 0.0), np.append(self.kept, model.peaks.totals), [1.0, 1.0, -1.0]
            )
            row = program.rows(True, lower=0.0)
            program.add(row, self.kept, model.graph.capacity_step[0] / model.units.mbps)
            program.add(row, [model.overflow, model.normal_peak], [[1.0], [-1.0]])
        self.kinds = [np.unique(usable, axis=0, return_inverse=True) for usable in model.chains.usable[1:]]

    def add_broken(self, values: np.ndarray) -> bool:
        """Hall's condition: any set of sites has room for the lost sources that can reach no others."""
        model, chains = self.model, self.model.chains
        room = values[model.peaks.load] - values[model.normal_peak] + values[model.overflow]
        load = model.volume * model.graph.least_load[:, None]
        first_row = model.program.row_count
        for failed, (reach, kind) in zip(chains.failed[1:], self.kinds, strict=True):
            share = values[model.home[:, failed]].sum(axis=1)
            lost = np.flatnonzero(share > 1e-6)
            if not len(lost):
                continue
            slot = (share[lost] @ load[lost]).argmax()
            moved = np.bincount(kind[lost], share[lost] * load[lost, slot], len(reach))
            regions = unions(
                reach[np.argsort(-moved)[: min(np.count_nonzero(moved), parameters.REGION_KINDS)]]
            )
            trapped = ~(~regions @ reach.T)
            short = trapped @ moved - regions @ room
            if len(short) and short[worst := short.argmax()] > 10 * parameters.ROW_TOLERANCE:
                row = model.program.rows([True], lower=0.0)
                self._add_room(row, regions[[worst]])
                model.program.add(
                    row, model.home[:, failed], -(trapped[worst, kind] * load[:, slot])[:, None]
                )
        return model.program.row_count > first_row

    def _add_room(self, rows: np.ndarray, sites: np.ndarray) -> None:
        model = self.model
        for columns, sign in (model.peaks.load, 1.0), (model.overflow, 1.0), (model.normal_peak, -1.0):
            model.program.add(rows[:, None], columns, sign * sites)
