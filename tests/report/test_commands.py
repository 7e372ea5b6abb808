import json
import shutil

import pytest

from tests.report.cases import solved
from tests.results.tiny import CONTEXT, INSTANCE, PLAN
from tests.shared import ROOT
from vepclib.cli import main
from vepclib.report.folder import write_folder, write_plan
from vepclib.results.results import Results


@pytest.fixture
def vepc(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, (instance, plan) in {"a": solved(), "b": solved(capacity=None)}.items():
        instance.save(f"{name}-instance.json")
        plan.save(f"{name}.json")

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, "".join(capsys.readouterr())

    return run


def test_a_report_from_two_files(vepc, tmp_path):
    assert vepc("report a-instance.json a.json --out out")[0] == 0
    assert json.loads((tmp_path / "out/report.json").read_text())["headroom"][
        "on_own_routes"
    ] == pytest.approx(10 / 9)
    assert Results.load("out").costs.sum() == 109
    assert vepc("report b-instance.json b.json --out out")[0] == 2
    assert vepc("report b-instance.json b.json --out out --force")[0] == 0
    assert Results.load("out").costs.sum() == 62


def test_a_plan_saved_without_its_report_gets_the_same_one_later(vepc, tmp_path):
    write_plan("cut", Results(INSTANCE, PLAN, CONTEXT))
    assert vepc("report cut --no-stress")[0] == 0
    whole = write_folder("whole", INSTANCE, PLAN, context=CONTEXT).parent
    for path in whole.glob("*.csv"):
        assert (tmp_path / "cut" / path.name).read_bytes() == path.read_bytes()
    assert (tmp_path / "cut/report.html").read_bytes() == (whole / "report.html").read_bytes()


def test_a_folder_of_the_first_release_keeps_its_title_and_assumptions(vepc, tmp_path):
    shutil.copytree(ROOT / "tests/release/a7ee6b1/report", "old")
    summary, said = tmp_path / "old/report.json", {"title": "Wales", "assumptions": ["It rains."]}
    summary.write_text(json.dumps(json.loads(summary.read_text()) | said))
    assert vepc("report old --force --no-stress")[0] == 0
    assert said.items() <= json.loads(summary.read_text()).items()


def test_diff_prints_the_changes_and_writes_the_map(vepc, tmp_path):
    line = "diff a.json b.json --instance a-instance.json --instance b-instance.json --out page.html"
    code, text = vepc(line)
    assert code == 0
    assert ["opening", "70", "30", "−40"] in [row.split() for row in text.splitlines()]
    assert "From 2 sites to 1 site" in (tmp_path / "page.html").read_text("utf-8")
    assert vepc(line)[0] == 2


def test_diff_takes_folders_and_a_side_with_no_plan(vepc, tmp_path):
    write_plan("some", Results(*solved()))
    write_plan("none", Results(*solved(limit_ms=0.05)))
    for sides in "some none", "none some", "none none":
        code, text = vepc(f"diff {sides} --out pages --force")
        assert (code, "there is no plan (infeasible)" in text) == (0, True)
        assert "no plan" in (tmp_path / "pages/diff.html").read_text("utf-8")


def test_diff_says_when_the_sites_are_the_same_and_what_only_one_side_warns_of(vepc, tmp_path):
    write_plan("plain", Results(INSTANCE, PLAN, CONTEXT))
    write_plan("noted", Results(INSTANCE, PLAN, CONTEXT.model_copy(update={"notices": ("It is <old>.",)})))
    assert "After: It is <old>." in vepc("diff plain noted --out page.html")[1]
    page = (tmp_path / "page.html").read_text("utf-8")
    assert f"The same {len(PLAN.open)} sites" in page and "After: It is &lt;old&gt;." in page


def test_a_roadmaps_folder_is_not_taken_for_a_plan(vepc, tmp_path):
    (tmp_path / "road").mkdir()
    (tmp_path / "road/roadmap.json").touch()
    code, text = vepc("diff road road")
    assert code == 2 and "its first year is road/first-year" in text


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("report a-instance.json b.json --out out", 1, "b.json is not valid: capacity"),
        ("report a-instance.json a.json", 2, "--out"),
        ("report a.json", 2, "an instance file and then a plan file"),
        ("report a-instance.json a.json --out out --context a.json", 2, "vepc-context/1"),
        ("diff a.json b.json", 2, "a.json needs its instance"),
        ("diff a.json b.json --instance a-instance.json", 1, "b.json is not valid"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(vepc, tmp_path, line, code, cause):
    ended, text = vepc(line)
    assert (ended, cause in text, (tmp_path / "out").exists()) == (code, True, False), text
