"""From an instance to its Pyomo model."""

import pyomo.environ as pyo

from vepclib.model import equations, options
from vepclib.model.equations import Block
from vepclib.model.notation import Notation
from vepclib.problem.instance import Instance


def build_model(instance: Instance, trickle_mbps: float = 0.0) -> Block:
    """Equations (1) to (14), and a block for each Option that the instance uses."""
    p = Notation(instance, trickle_mbps)
    m = pyo.ConcreteModel("vepc")
    m.T = pyo.Set(initialize=p.T)
    m.zero = pyo.Var(bounds=(0, 0))
    equations.eq12_opening_variables(m, p)
    m.routing = pyo.Block()
    equations.add_routing(m.routing, p)
    equations.eq1_cost(m, p)

    if any(site.state != "free" for site in instance.sites):
        options.state(m, p)
    if instance.survive_site_failure:
        options.survive_site_failure(m, p)
    if any(site.capacity_cost for site in instance.sites):
        options.capacity_cost(m, p)
    if instance.paths:
        options.paths(m, p)
    if instance.reroute_cost or instance.max_reroutes is not None:
        options.count_reroutes(m, p)
    if instance.reroute_cost:
        options.reroute_cost(m, p)
    if instance.max_reroutes is not None:
        options.max_reroutes(m, p)
    return m
