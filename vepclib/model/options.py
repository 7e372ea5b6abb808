"""What the paper leaves out: one named block for each Option of the instance file."""

from itertools import pairwise

import pyomo.environ as pyo

from vepclib.model.equations import Block, Expression, add_routing
from vepclib.model.notation import Notation
from vepclib.problem.parts import DELAY_TOLERANCE_MS, DelayPath


def routings(m: Block) -> dict[str | None, Block]:
    """The plan's own routing, under None, and the failover for each site."""
    failovers = m.component("survive_site_failure")
    return {None: m.routing} | ({} if failovers is None else dict(failovers.items()))


def state(m: Block, p: Notation) -> None:
    m.state = pyo.Block()

    @m.state.Constraint([n for n, site in p.N_DC.items() if site.state != "free"])
    def decided(_: Block, n: str) -> Expression:
        return m.x[n] == int(p.N_DC[n].state == "open")


def survive_site_failure(m: Block, p: Notation) -> None:
    """For each site, a second routing that avoids it, and carries the demand if that site is open."""
    m.survive_site_failure = pyo.Block([n for n, site in p.N_DC.items() if site.state != "closed"])
    for n, b in m.survive_site_failure.items():
        add_routing(b, p, served=m.x[n], without=n)


def capacity_cost(m: Block, p: Notation) -> None:
    """Each site pays for its highest load in any slot of any routing."""
    priced = [n for n, site in p.N_DC.items() if site.capacity_cost]
    block = m.capacity_cost = pyo.Block()
    block.peak = pyo.Var(priced, domain=pyo.NonNegativeReals)
    block.covers = pyo.ConstraintList()
    for b in routings(m).values():
        for n in priced:
            for t in m.T:
                block.covers.add(b.load[n, t] <= block.peak[n])
    m.cost.expr += sum(p.N_DC[n].capacity_cost * block.peak[n] for n in priced)


def paths(m: Block, p: Notation) -> None:
    for b in routings(m).values():
        b.paths = pyo.Block(range(len(p.instance.paths)))
        for block, path in zip(b.paths.values(), p.instance.paths, strict=True):
            _limit_path(block, b, p, path)


def _limit_path(block: Block, b: Block, p: Notation, path: DelayPath) -> None:
    """remaining[f, n, t] is at least the delay from f at n to the path's end. Merged flows share it."""
    links = list(pairwise(path.functions))
    hops = [hop for hop in b.hops if hop[:2] in links]
    longest_ms = {path.functions[-1]: 0.0}
    for f1, f2 in reversed(links):
        slowest_ms = max((p.delay_ms[hop[2:]] for hop in hops if hop[0] == f1), default=0)
        longest_ms[f1] = slowest_ms + longest_ms[f2]
    longest_ms[path.functions[0]] = path.max_delay_ms + DELAY_TOLERANCE_MS

    places = dict.fromkeys(place for f1, f2, n1, n2 in hops for place in ((f1, n1), (f2, n2)))
    block.places = pyo.Set(dimen=2, initialize=list(places))
    block.remaining = pyo.Var(block.places, p.T, bounds=lambda _, f, n, t: (0, longest_ms[f]))

    @block.Constraint(hops, p.T)
    def adds_up(_: Block, f1: str, f2: str, n1: str, n2: str, t: int) -> Expression:
        z = b.z[f1, f2, n1, n2, t]
        onward = block.remaining[f2, n2, t] - longest_ms[f2] * (1 - z)
        return block.remaining[f1, n1, t] >= p.delay_ms[n1, n2] * z + onward


def count_reroutes(m: Block, p: Notation) -> None:
    """y is 1 if a flow takes one arc in slot t and another in t + 1. An idle flow need take none."""
    b = m.routing
    block = m.reroutes = pyo.Block()
    block.y = pyo.Var(b.flows, p.T[:-1], bounds=(0, 1))

    @block.Constraint(b.hops, p.T[:-1])
    def moved(_: Block, f1: str, f2: str, n1: str, n2: str, t: int) -> Expression:
        elsewhere = sum(b.z[hop, t + 1] for hop in b.FS[f1, f2, n1] if hop[3] != n2)
        return block.y[f1, f2, n1, t] >= b.z[f1, f2, n1, n2, t] + elsewhere - 1


def reroute_cost(m: Block, p: Notation) -> None:
    m.reroute_cost = pyo.Block()
    m.reroute_cost.cost = pyo.Expression(expr=p.instance.reroute_cost * sum(m.reroutes.y.values()))
    m.cost.expr += m.reroute_cost.cost


def max_reroutes(m: Block, p: Notation) -> None:
    m.max_reroutes = pyo.Block()

    @m.max_reroutes.Constraint(p.T[:-1])
    def limit(_: Block, t: int) -> Expression:
        return sum((m.reroutes.y[flow, t] for flow in m.routing.flows), m.zero) <= p.instance.max_reroutes
