import pytest

from tests.findings.synthetic import DELAY, dataset
from tests.shared import ROOT
from vepclib.findings.extremes import both_ends, share_between_sites
from vepclib.problem.plan import Plan, Route
from vepclib.study.rebuild import rebuild


@pytest.fixture(autouse=True)
def in_the_project(monkeypatch):
    monkeypatch.chdir(ROOT)


def test_the_ends_are_the_limits_with_fewest_and_most_sites_in_the_median_instance():
    solves = dataset(DELAY, lambda p: {1: None, 2: (9, 2, 3)[p.instance]}.get(p.max_delay_ms, 1), n=3)
    centres, edge = both_ends(solves.assign_attrs(experiment="delay_and_opening_cost"))
    assert (centres.limit, edge.limit) == ("10 ms", "2 ms")
    assert edge.instance.aggregation_points == rebuild(2).instance.aggregation_points
    assert {site.opening_cost for site in edge.instance.sites} == {1e6}


@pytest.mark.parametrize(("policy_site", "share"), [(0, 0), (1, 1)])
def test_the_share_of_core_flow_that_leaves_its_site(policy_site, share):
    # With WiFi alone, the only flow between core functions is the PGW's to the PCRF.
    instance = rebuild(aps=1, slots=1, graph="epc", wifi_share=1, signalling_share=0.05).instance
    first, second = (site.id for site in instance.sites[:2])
    ap, service = instance.aggregation_points[0].id, instance.service_nodes[0].id
    policy = (first, second)[policy_site]
    hops = [("WiFi", "PGW", ap, first), ("PGW", "IMS-PSS", first, service)]
    hops += [("PGW", "PCRF", first, policy), ("PCRF", "IMS-PSS", policy, service)]
    plan = Plan(
        "feasible", routes=tuple(Route((a, b), source, target, (0,)) for a, b, source, target in hops)
    )
    assert share_between_sites(instance, plan) == pytest.approx(share)
