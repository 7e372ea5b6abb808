"""The stages that tiny instances never reach by themselves, held to brute force."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import vepclib
from benchmarks.classic import Location, as_instance
from benchmarks.generator import network
from tests.agreement import assert_solves_to
from tests.brute_force import brute_force, running_cost
from tests.random_instances import OPTIONS, random_instance
from vepclib.base.budget import Budget
from vepclib.solver import parameters, shortcuts
from vepclib.solver.heuristics.neighbourhood import Neighbourhoods
from vepclib.solver.heuristics.relocation import Relocation
from vepclib.solver.heuristics.rounding import Dive, one_routing
from vepclib.solver.heuristics.shedding import Shedding
from vepclib.solver.milp.homes import Placement, placement_of
from vepclib.solver.problem import Problem
from vepclib.solver.solution import all_week, evaluate
from vepclib.solver.start import translate
from vepclib.solver.subproblem import subproblem


@pytest.fixture
def as_if_large(monkeypatch):
    changes = {"SMALL_COLUMNS": 0, "EXPLICIT_COLUMNS": 0, "FIRST_PLAN_NODES": 0, "PRICED_SITES": 2}
    changes |= {"INDEPENDENT_FIRST_PLAN_NODES": 0}
    for name, value in (changes | {"CLUSTERS": 2, "CLIMB_ROUNDS": 1, "ASCENT_STEPS": (10, 30)}).items():
        monkeypatch.setattr(parameters, name, value)


def never_idle(instance):
    return instance.replace(demand_mbps=instance.demand_mbps.clip(min=1))


@pytest.mark.parametrize(
    "seed", [*range(24), *(pytest.param(n, marks=pytest.mark.slow) for n in range(24, 150))]
)
def test_the_stages_for_large_networks_agree_with_brute_force(seed, as_if_large):
    instance = random_instance(seed, "all" if seed % 2 else "mixed")
    if seed % 3:
        instance = never_idle(instance).replace(max_reroutes=seed % 3 - 1)
    assert_solves_to(instance, brute_force(instance), polish=False)


@pytest.mark.parametrize(
    ("options", "max_reroutes", "stage"),
    [
        (("capacity_step",), 0, "homes"),
        (("capacity_cost", "fixed_backups"), 0, "homes"),
        (("capacity_cost", "reroute_cost"), 1, "prices on slots and reroutes"),
    ],
)
def test_no_relaxation_overstates_what_a_set_of_sites_costs(options, max_reroutes, stage, as_if_large):
    tight = 0
    for seed in range(12):
        instance = never_idle(random_instance(seed, options)).replace(max_reroutes=max_reroutes)
        problem = Problem(instance, Budget(), keep_idle=True)
        if problem.plainly_infeasible:
            continue
        optimum = problem.opening_cost.sum() + running_cost(instance, frozenset(problem.graph.sites.tolist()))
        sub = subproblem(problem, np.ones(problem.graph.site_count, dtype=bool))
        if sub.too_few is None and stage in list(sub._relax()):
            assert sub.bound <= optimum * (1 + 1e-9)
            tight += sub.bound > 0.97 * optimum
    assert tight >= 2


def test_neighbourhoods_alone_lead_from_all_sites_open_to_near_the_optimum():
    rng = np.random.default_rng(0)
    customers, sites = rng.random((24, 1, 2)), rng.random((8, 2))
    distance = np.linalg.norm(customers - sites, axis=2)
    instance = as_instance(
        Location(rng.uniform(5, 35, 24), rng.uniform(80, 160, 8), distance, np.full(8, 150.0))
    )
    problem = Problem(instance, Budget())
    spread = vepclib.solve(
        instance.replace(sites=tuple(s.model_copy(update={"state": "open"}) for s in instance.sites))
    )
    opened, schedules = translate(problem, spread)
    solution, neighbourhoods = (
        evaluate(problem, problem.graph.only(opened), schedules),
        Neighbourhoods(problem),
    )
    optimum = vepclib.solve(instance, polish=False).cost.total
    assert solution.cost > 1.2 * optimum
    for _ in range(4):
        solution = neighbourhoods.improve(solution) or solution
    assert optimum * (1 - 1e-4) <= solution.cost < 1.01 * optimum


def with_backups(seed):
    problem = Problem(network(40, 6, "backups", seed), Budget())
    return problem, subproblem(problem, np.ones(problem.graph.site_count, dtype=bool))


def rounded(problem, chains):
    rng = np.random.default_rng(0)
    routings = one_routing(problem, Dive(problem, chains, [], rng, 0), rng, 0)
    return evaluate(problem, chains.graph, [all_week(routing) for routing in routings])


@pytest.mark.parametrize("seed", range(4))
def test_a_dive_ends_on_whole_steps(seed):
    problem, sub = with_backups(seed)
    dive = Dive(problem, sub.chains[0], [], sub.rng, 0)
    steps = dive.run().values[dive.model.peaks.steps]
    assert steps == pytest.approx(steps.round(), abs=1e-6)


def test_a_dive_buys_few_steps_beyond_its_estimate_when_the_load_all_but_fills_whole_steps():
    instance = network(40, 6, "backups", 0)
    instance = instance.replace(demand_mbps=instance.demand_mbps.max(axis=-1, keepdims=True))
    step = Problem(instance, Budget()).least_load.max() / 19.999
    sites = tuple(
        site.model_copy(update={"capacity": None, "capacity_step": step}) for site in instance.sites
    )
    problem = Problem(instance.replace(sites=sites), Budget())
    sub = subproblem(problem, np.ones(6, dtype=bool))
    dive = Dive(problem, sub.chains[0], [], sub.rng, 0)
    steps = dive.model.peaks.steps
    assert dive.run().values[steps].sum() < dive.root.values[steps].sum() + 2


def test_a_dive_leaves_no_room_for_rounding_where_there_is_none():
    instance = network(20, 2, "backups", 0)
    links = tuple(link.model_copy(update={"max_delay_ms": None}) for link in instance.links)
    instance = instance.replace(links=links)
    whole_load = {"capacity": 1.0001 * Problem(instance, Budget()).least_load.max()}
    sites = tuple(site.model_copy(update=whole_load) for site in instance.sites)
    problem = Problem(instance.replace(sites=sites), Budget())
    sub = subproblem(problem, np.ones(2, dtype=bool))
    assert np.isfinite(Dive(problem, sub.chains[0], [], sub.rng, 0).estimate)


def test_relocation_reaches_peaks_that_are_known_to_hold_all():
    problem, sub = with_backups(0)
    chains = sub.chains[0]
    peak = chains.graph.paid_for(rounded(problem, chains).peak)
    home = np.where(chains.homes, chains.cost, np.inf).argmin(axis=1)
    start = Placement(home, chains.usable[chains.case_of[home], np.arange(len(home))].argmax(axis=1))
    assert (chains.loads(start).max(axis=(0, 2)) > peak).any()
    costs = []
    for settling in (0, 40):
        search = Relocation(chains, start, problem.budget, np.random.default_rng(0))
        search.fit(peak, 50, settling)
        assert (chains.loads(search.placement).max(axis=(0, 2)) <= peak).all()
        costs.append(search.routing_cost)
    assert costs[1] < costs[0]


def test_shedding_alone_gives_up_the_steps_that_careless_backups_need():
    problem, sub = with_backups(0)
    chains, shedding = sub.chains[0], Shedding(problem)
    good = rounded(problem, chains)
    home = placement_of(chains, good.schedules).home
    careless = Placement(home, chains.usable[chains.case_of[home], np.arange(len(home))].argmax(axis=1))
    solution = evaluate(problem, chains.graph, [all_week(each) for each in chains.routings(careless)])
    steps = chains.graph.steps(solution.peak).sum()
    for _ in range(4):
        solution = shedding.improve(solution) or solution
    assert chains.graph.steps(solution.peak).sum() <= steps - 2


def test_a_set_that_is_taken_up_again_does_not_repeat_its_first_attempt(monkeypatch):
    attempts = []
    monkeypatch.setattr(
        "vepclib.solver.subproblem.coupled.one_routing", lambda *arguments: attempts.append(arguments[-1])
    )
    problem, first = with_backups(0)
    while not attempts:
        first.find_plan(0.0)
    again = subproblem(problem, first.opened)
    again.go_on_from(first)
    again.find_plan(0.0)
    assert again.dives == 2


def test_a_solve_keeps_numpy_to_one_thread_and_then_gives_the_others_back():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]}

    during = set()
    with threadpool_limits(2):
        if threads() != {2}:
            pytest.skip("this NumPy has no threads of its own")
        vepclib.solve(network(20, 8, "static", 0), 0.05, progress=lambda *_: during.update(threads()))
        assert (during, threads()) == ({1}, {2})


@pytest.mark.parametrize("kind", ["hourly", "static", "few-reroutes", "failover", "backups"])
def test_a_network_like_an_operators_is_near_its_bound_after_little_work(kind):
    plan = vepclib.solve(network(20, 8, kind, 0), gap=0.03, node_limit=20_000, polish=False)
    assert plan.status == "optimal"


def test_an_option_that_a_shortcut_does_not_know_turns_it_off(monkeypatch):
    instance = random_instance(0)
    every = [each for each in vars(shortcuts).values() if isinstance(each, shortcuts.Shortcut)]
    assert shortcuts.EXACT_COST.options == set(OPTIONS)
    assert all(shortcut.holds(set()) and not shortcut.holds({"novel"}) for shortcut in every)
    monkeypatch.setattr("vepclib.solver.problem.in_use", lambda _: {"novel"})
    with pytest.raises(vepclib.InputError, match="only the method 'literal' knows the option novel"):
        vepclib.solve(instance)
