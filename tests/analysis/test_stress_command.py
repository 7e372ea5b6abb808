import json

import pytest

import vepclib
from tests.analysis.cases import two_towns
from vepclib.cli import main


@pytest.fixture
def stress(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    instance = two_towns()
    instance.save("instance.json")
    vepclib.solve(instance).save("plan.json")
    for factor in 1.5, 3:
        instance.replace(demand_mbps=instance.demand_mbps * factor).save(f"times-{factor}.json")

    def run(*options):
        with pytest.raises(SystemExit) as stop:
            main(["stress", "instance.json", "plan.json", *options])
        return stop.value.code, *capsys.readouterr()

    return run


def test_growth(stress):
    code, out, _ = stress()
    assert code == 0 and "carry 100.0 % more traffic everywhere" in out


@pytest.mark.parametrize("where", [("--ap", "c"), ("--centre", "52,-0.1", "--radius-km", "20")])
def test_a_surge_as_json(stress, where):
    result = json.loads(stress(*where, "--json")[1])
    assert (result["region"], result["carried"], result["gives_way"]) == (["c"], 6, ["south"])


def test_replay_exits_with_3_where_demand_is_lost(stress):
    assert stress("--replay", "times-1.5.json")[0] == 0
    code, out, _ = stress("--replay", "times-3.json", "--json")
    assert (code, json.loads(out)["lost_slots"]) == (3, [0, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--centre", "Leeds", "--radius-km", "5"), "LAT,LON"),
        (("--replay", "x", "--ap", "a"), "takes no --ap"),
    ],
)
def test_bad_options(stress, options, message):
    code, out, err = stress(*options)
    assert (code, out) == (2, "") and message in err
