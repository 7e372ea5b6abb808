"""The process in which a literal solve runs. It is kept for the next solve, as Pyomo is slow to import."""

import atexit
import logging
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from vepclib.errors import InputError
from vepclib.model.standing import News, Stopped

# After a longer solve the import hardly matters, and the process holds much memory.
KEEP_IF_QUICKER_THAN_S = 10
_DONE, _CLOSED = "done", "closed"
_idle: queue.SimpleQueue["Worker"] = queue.SimpleQueue()


class Worker:
    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="vepc-", ignore_cleanup_errors=True)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, self._scratch.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": self._scratch.name},
            # A group of its own, so that killing it also ends a solver program that it started.
            start_new_session=True,
        )
        self._owner = os.getpid()
        self._busy = False
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._receive, daemon=True).start()

    @classmethod
    @contextmanager
    def borrow(cls) -> Iterator["Worker"]:
        worker = next(_take_idle(), None) or cls()
        started = time.monotonic()
        try:
            yield worker
        finally:
            if worker._busy or time.monotonic() - started > KEEP_IF_QUICKER_THAN_S:
                worker.kill()
            else:
                _idle.put(worker)

    def start_search(self, *arguments: Any) -> None:
        self._busy = True
        # A full pipe blocks until the process has started, which may be after the time limit.
        threading.Thread(target=_send, args=(self._process.stdin, arguments), daemon=True).start()

    def news(self, until: float) -> Iterator[News]:
        """The plans and bounds that arrive before the search ends or `time.time()` reaches `until`."""
        while self._busy and (left := until - time.time()) > 0:
            try:
                # In short waits, since on Windows Ctrl-C does not end one.
                message = self._inbox.get(timeout=min(left, 0.2))
            except queue.Empty:
                continue
            if isinstance(message, Exception):
                raise message
            if message == _CLOSED:
                code = self._process.wait()
                yield Stopped(f"the solver's process died with code {code}, perhaps for lack of memory")
                return
            if message == _DONE:
                self._busy = False
            else:
                yield message

    def interrupt(self) -> None:
        """Pass Ctrl-C on. Most solver programs answer it with their best solution."""
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGINT)

    def kill(self) -> None:
        if sys.platform != "win32" and self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        if self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()
        self._scratch.cleanup()

    def _receive(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream:
            for message in _messages(stream):
                self._inbox.put(message)
        self._inbox.put(_CLOSED)


def _take_idle() -> Iterator[Worker]:
    with suppress(queue.Empty):
        while worker := _idle.get_nowait():
            # A forked process inherits its parent's workers, and must leave them alone.
            if worker._owner != os.getpid():
                continue
            if worker._process.poll() is None:
                yield worker
            else:
                worker.kill()


@atexit.register
def stop_idle_workers() -> None:
    for worker in _take_idle():
        worker.kill()


def _send(stream: IO[bytes], message: Any) -> None:
    # The other end may have been killed; whoever reads from it finds that out.
    with suppress(OSError, ValueError):
        stream.write(pickle.dumps(message))
        stream.flush()


def _messages(stream: IO[bytes]) -> Iterator[Any]:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)


def _serve(scratch: str) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    from vepclib.model.search import search

    logging.getLogger("pyomo").setLevel(logging.ERROR)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def receive() -> None:
        for request in _messages(sys.stdin.buffer):
            requests.put(request)
        # The parent is gone, so nobody wants the answer.
        shutil.rmtree(scratch, ignore_errors=True)
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=receive, daemon=True).start()
    while True:
        instance, gap, deadline, solver = requests.get()
        try:
            search(instance, gap, deadline, solver, lambda news: _send(replies, news))
        except InputError as error:
            _send(replies, error)
        except Exception as error:
            # A solver that fails (its licence, its memory) must not lose the plans that it has sent.
            _send(replies, Stopped(f"{solver} failed with {type(error).__name__}: {error}"))
        _send(replies, _DONE)


if __name__ == "__main__":
    _serve(sys.argv[1])
