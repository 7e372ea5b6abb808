"""Sections that time the whole pipeline, in a fresh clone of the last commit."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.measure import MEMORY_LIMIT_BYTES, Row
from benchmarks.section import Bench, Report, Section, Skipped, Target, duration, megabytes, table

ROOT = Path(__file__).resolve().parents[1]
_STEPS = {"dvc repro -f paper": 15 * 60, "dvc repro -f": 40 * 60}


def _run(bench: Bench) -> Iterator[Row]:
    if not (ROOT / ".git").exists():
        raise Skipped("this is not a git checkout, so it cannot be cloned")
    for command, limit_s in _STEPS.items():
        with tempfile.TemporaryDirectory() as clone:
            subprocess.run(["git", "clone", "--quiet", str(ROOT), clone], check=True)
            yield {"command": command} | _watch(command, clone, min(limit_s, bench.most_seconds))


def _watch(command: str, clone: str, limit_s: float) -> Row:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONPATH": clone}
    started, peak = time.perf_counter(), 0
    dvc = psutil.Popen(command.split(), cwd=clone, env=environment, stdout=sys.stderr)
    try:
        while dvc.poll() is None and time.perf_counter() - started < limit_s and peak < MEMORY_LIMIT_BYTES:
            peak = max(peak, sum(map(_memory_bytes, _family(dvc))))
            time.sleep(1)
        status = {None: "killed", 0: "done"}.get(dvc.poll(), "failed")
    finally:
        for process in _family(dvc):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        dvc.wait()
    return {"status": status, "seconds": time.perf_counter() - started, "peak_mb": peak / 1e6}


def _family(process: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def _memory_bytes(process: psutil.Process) -> int:
    """Pages that processes share are split among them, where the system can tell."""
    with suppress(psutil.Error):
        memory = process.memory_full_info()
        return getattr(memory, "pss", memory.rss)
    return 0


def _report(rows: list[Row]) -> Report:
    paper, everything = rows
    added_s = everything["seconds"] - paper["seconds"]
    done = paper["status"] == everything["status"] == "done"
    text = (
        "Each command runs in a fresh clone with no checkpoints, on all cores. Memory is the sum over its "
        "processes, sampled each second. Installing the packages is not timed.\n\n"
        + table(
            ["Command", "Outcome", "Time", "Peak memory"],
            (
                [f"`{r['command']}`", r["status"], duration(r["seconds"]), megabytes(r["peak_mb"])]
                for r in rows
            ),
        )
    )
    return Report(
        text,
        [
            Target(
                "The paper's study: within 300 s and 2 GB",
                f"{duration(paper['seconds'])} and {megabytes(paper['peak_mb'])}",
                paper["status"] == "done" and paper["seconds"] <= 300 and paper["peak_mb"] <= 2000,
            ),
            Target("The further experiments: add at most 600 s", duration(added_s), done and added_s <= 600),
        ],
    )


PIPELINE = Section("pipeline", "The whole study", _run, _report, by_default=False)
