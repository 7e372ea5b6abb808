"""Run one function over many tasks on a Dask cluster. Tasks and results travel by message, not by disk."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from distributed import Client, KilledWorker, as_completed
from distributed.client import ClosedClientError

from vepclib.errors import InputError
from vepclib.study.workers import Died

# Enough to keep a large cluster busy, without holding a whole sweep in the scheduler's memory.
_IN_FLIGHT = 1000


def run_on_cluster(
    function: Callable[[Any], Any], tasks: Sequence[Any], address: str
) -> Generator[tuple[int, Any]]:
    """As `run_locally`, on the workers of the scheduler at `address`."""
    with _connect(address) as client:
        workers = client.nthreads()
        if not workers:
            print(f"Waiting for a worker to join {address}", flush=True)
        elif max(workers.values()) > 1:
            print("Solve times will be wrong: start each dask worker with --nthreads 1", flush=True)
        try:
            yield from _run(client, function, tasks)
        except (CancelledError, ClosedClientError, OSError) as error:
            raise ConnectionError(
                f"lost the Dask scheduler at {address} ({error}); run again to resume"
            ) from None


def _run(client: Client, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Generator[tuple[int, Any]]:
    waiting = iter(range(len(tasks)))
    positions: dict[Any, int] = {}
    running = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for index in islice(waiting, count):
            future = client.submit(function, tasks[index], pure=False)
            positions[future.key] = index
            running.add(future)

    submit(_IN_FLIGHT)
    suspects = []
    for future in running:
        index = positions.pop(future.key)
        submit(1)
        try:
            yield index, future.result()
        except KilledWorker:
            suspects.append(index)

    # Dask blames every task that a dying worker held. Alone, only the guilty one dies again.
    for index in suspects:
        try:
            yield index, client.submit(function, tasks[index], pure=False).result()
        except KilledWorker:
            yield index, Died("every Dask worker that took this solve died")


def _connect(address: str) -> Client:
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"VEPC_SCHEDULER: cannot use a Dask scheduler at {address!r} ({error})") from None
