"""Solves that go wrong. Workers import these by name."""

import os
import signal
from pathlib import Path
from unittest import mock

from vepclib.study import records


def is_doomed(task):
    return task.settings.max_delay_ms == 2 and task.settings.capacity_share is None


def raising(task):
    if not is_doomed(task):
        return records.solve_task(task)
    with mock.patch.object(records, "solve", side_effect=ZeroDivisionError("no luck")):
        return records.solve_task(task)


def always_raising(task):
    with mock.patch.object(records, "solve", side_effect=ZeroDivisionError("no luck")):
        return records.solve_task(task)


def dying(task):
    if is_doomed(task):
        os.kill(os.getpid(), signal.SIGKILL)
    return records.solve_task(task)


def dying_once(task):
    if not Path("died").exists():
        Path("died").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return records.solve_task(task)


def interrupted(task):
    """Ctrl-C reaches the worker in the middle of each solve."""
    solve = records.solve

    def solve_through_ctrl_c(*arguments, **options):
        os.kill(os.getpid(), signal.SIGINT)
        return solve(*arguments, **options, progress=lambda *_: os.kill(os.getpid(), signal.SIGINT))

    with mock.patch.object(records, "solve", solve_through_ctrl_c):
        return records.solve_task(task)


def forbidden(task):
    raise AssertionError("this solve should have come from a checkpoint")
