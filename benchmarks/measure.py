"""Run one timed job in a process of its own, under a time and a memory limit."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

Row = dict[str, Any]

MEMORY_LIMIT_BYTES = 8 * 10**9
# Time for starting, warming up and answering, beyond the limit that the job itself is given.
GRACE_S = 20

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["benchmarks.contenders"])


def measure(job: Callable[..., Row], problem: Any, limit_s: float, **arguments: Any) -> Row:
    """The row from `job(problem, limit_s, **arguments)`, and its peak memory. A failure is a row too."""
    ours, theirs = _context.Pipe(duplex=False)
    child = _context.Process(target=_run, args=(theirs, job, problem, limit_s, arguments))
    child.start()
    theirs.close()
    started = time.perf_counter()
    try:
        row = ours.recv() if ours.poll(1.1 * limit_s + GRACE_S) else {"status": "killed"}
    except EOFError:
        row = {"status": "crashed"}
    finally:
        child.kill()
        child.join()
        ours.close()
    nothing = dict.fromkeys(["cost", "gap", "open", "peak_mb"])
    return nothing | {"seconds": time.perf_counter() - started, "limit_s": limit_s} | row


def _run(pipe: Connection, job: Callable[..., Row], problem: Any, limit_s: float, arguments: Row) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT_BYTES, MEMORY_LIMIT_BYTES))
    row = job(problem, limit_s, **arguments)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    pipe.send(row | {"peak_mb": peak / 1e6 * (1 if sys.platform == "darwin" else 1024)})
