"""The benchmark must not flatter us: stopped, crashed and wrong runs count against a target."""

import pytest

from benchmarks import networks, page, references
from benchmarks.section import Bench, Skipped, ratio
from tests import by_hand


def run(seconds, status="optimal", **labels):
    return {"status": status, "seconds": seconds, "limit_s": 40, "cost": 5, "gap": 0, "peak_mb": 1} | labels


def test_a_peer_that_times_out_bounds_the_ratio():
    assert ratio([run(10), run(30)], [run(1), run(1)]) == (20, "20 ×")
    assert ratio([run(10), run(70, "killed")], [run(1), run(1)]) == (25, "over 25 ×")
    assert ratio([run(10, "crashed")], [run(1)]) == (0, "not known")
    assert ratio([run(10)], [run(1, "feasible")]) == (0, "not known")


@pytest.mark.parametrize(("status", "met"), [("optimal", True), ("feasible", False), ("crashed", False)])
def test_only_a_proof_counts(status, met):
    targets = networks.TIGHT.report([run(0.1, status, colocation=1)]).targets
    assert [target.met for target in targets] == [met, met]


def test_a_wrong_cost_misses_its_target():
    report = references.CASES.report([run(0.1, name="uk", optimum=6, tolerance=1e-4)])
    assert not report.targets[0].met
    assert "wrong cost" in report.markdown


def test_absent_reference_files_skip_their_section(tmp_path):
    with pytest.raises(Skipped, match="name it with --classic"):
        next(references.CLASSIC.run(Bench(tmp_path / "absent", tmp_path)))


@pytest.mark.parametrize(
    ("seconds", "most_seeds", "verdict"),
    [(0.01, None, "met"), (1, None, "**missed**"), (0.01, 1, "trial only")],
)
def test_the_page_is_made_from_the_saved_runs(tmp_path, seconds, most_seeds, verdict):
    page.save(
        networks.PAPER, [run(seconds, capacity="none")], Bench(tmp_path, tmp_path, most_seeds), tmp_path
    )
    page.write_page(tmp_path, tmp_path / "page.md")
    text = (tmp_path / "page.md").read_text(encoding="utf-8")
    assert f"| {verdict} |" in text
    assert "Not measured yet: run `python -m benchmarks tight`" in text


@pytest.mark.slow
def test_a_run_in_its_own_process(tmp_path):
    bench = Bench(tmp_path, tmp_path)
    row = bench.solve(by_hand.instance(), 600)
    assert (row["status"], row["cost"]) == ("optimal", pytest.approx(199.2))
    assert row["peak_mb"] > 10
    assert bench.solve(None, 600)["status"] == "crashed"
