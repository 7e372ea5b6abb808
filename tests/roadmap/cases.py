"""Seeded outlooks, and roadmaps and alternatives by trying everything."""

import copy
import math
import random
from itertools import combinations

import pytest

from tests.brute_force import running_cost
from tests.random_instances import random_document
from vepclib.cli import main
from vepclib.problem.instance_file import instance_from_dict


def vepc(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    return stopped.value.code


def random_outlook(seed, options=()):
    """Keywords for `roadmap`. Years differ in demand, prices, limits and states; some have no traffic."""
    rng, base = random.Random(f"outlook {seed}"), random_document(seed, options)
    if rng.random() < 0.7:
        for link in base["links"]:
            link["max_delay_ms"] = None

    # Brute force tries every routing of every year.
    base["demand_mbps"] = dict(list(base["demand_mbps"].items())[: 3 if len(base["links"]) < 3 else 2])

    def year(growths=(0, 0.3, 0.5, 0.7, 1, 1, 1.3, 1.6)):
        document, growth = copy.deepcopy(base), rng.choice(growths)
        for by_function in document["demand_mbps"].values():
            factor = growth * rng.choice([0.1, 1, 1, 1.3])
            for name, series in by_function.items():
                by_function[name] = [factor * mbps for mbps in series[:2]]
        for site in document["data_centers"]:
            if rng.random() < 0.4:
                site["opening_cost"], site["compute_cost"] = rng.randint(0, 30), rng.choice([0, 0.5, 2])
            if options and rng.random() < 0.04:
                site["state"] = rng.choice(["open", "closed", "free"])
        if rng.random() < 0.2:
            rng.shuffle(document["data_centers"])
        return instance_from_dict(document)

    first, later = year([0, 0.1, 0.2, 0.3, 0.3, 0.5]), rng.choice([0, 1, 1, 2, 2, 2])
    names = ["low", "middle", "high"][: rng.choice([1, 2, 2, 3])]
    forecasts = {
        name: [first if rng.random() < 0.7 else year(), *(year() for _ in range(later))] for name in names
    }
    chances = [rng.choice([0, 1, 1, 2, 5]) if n else 1 for n in range(len(names))]
    return {
        "forecasts": forecasts,
        "probabilities": {name: chance / sum(chances) for name, chance in zip(names, chances, strict=True)},
        "discount_rate": rng.choice([0, 0.08, 0.5]),
        "build_cost": {site.id: rng.choice([0, 3, 10, 40]) for site in first.sites if rng.random() < 0.7},
    }


def cost_by_set(instance):
    """For each set of site ids on which there is a plan, its least cost."""
    sites, costs = instance.sites, {}
    for count in range(len(sites) + 1):
        for opened in map(set, combinations(range(len(sites)), count)):
            if all(site.state != ("closed" if n in opened else "open") for n, site in enumerate(sites)):
                cost = sum(sites[n].opening_cost for n in opened) + running_cost(instance, opened)
                if cost < math.inf:
                    costs[frozenset(sites[n].id for n in opened)] = cost
    return costs


def cost_by_first_year(years, discount_rate, build_cost):
    """For each first year's set, the least present cost of one forecast."""

    def building(sites):
        return sum(build_cost.get(site, 0) for site in sites)

    onward = cost_by_set(years[-1])
    for instance in reversed(years[:-1]):
        onward = {
            now: cost
            + min(
                (rest + building(then - now) for then, rest in onward.items() if then >= now),
                default=math.inf,
            )
            / (1 + discount_rate)
            for now, cost in cost_by_set(instance).items()
        }
    return {first: cost + building(first) for first, cost in onward.items() if cost < math.inf}


def expected_by_first_year(forecasts, probabilities, discount_rate, build_cost):
    costs = {name: cost_by_first_year(years, discount_rate, build_cost) for name, years in forecasts.items()}
    return {
        first: sum(probabilities[name] * costs[name][first] for name in forecasts)
        for first in set.intersection(*map(set, costs.values()))
    }


def towns(limit_ms=2, *, growth=1, **sites):
    """Leeds is the cheaper site. Only York is within 0.6 ms of Hull, and Goole serves both in 0.5."""
    delay_ms = {
        "Bradford": {"Leeds": 0.1, "York": 0.7, "Goole": 0.5},
        "Hull": {"Leeds": 0.8, "York": 0.4, "Goole": 0.5},
    }
    opening_cost = {"Leeds": 100, "York": 120, "Goole": 130}
    return instance_from_dict(
        {
            "format": "vepc-instance/1",
            "functions": [{"id": "eNB", "role": "access"}, {"id": "GW", "role": "core"}],
            "links": [{"from": "eNB", "to": "GW", "share": 1, "max_delay_ms": limit_ms}],
            "aggregation_points": [{"id": ap} for ap in delay_ms],
            "data_centers": [
                {"id": site, "opening_cost": cost, "compute_cost": 1} | sites.get(site, {})
                for site, cost in opening_cost.items()
            ],
            "arcs": [{"from": a, "to": b, "delay_ms": ms} for a in delay_ms for b, ms in delay_ms[a].items()],
            "demand_mbps": {"Bradford": {"eNB": [20 * growth]}, "Hull": {"eNB": [10 * growth]}},
        }
    )


def calm_or_edge():
    """The limit may tighten in the second of three years."""
    return {"calm": [towns()] * 3, "edge": [towns(), towns(0.6), towns(0.6)]}
