"""The process that runs the algorithms, and the loop that answers its requests for products.

One thread does nothing but read the engine's frames, and hands each to the request that it belongs
to. So the engine can always finish a write and go on to read, and no pipe stays full. Requests
hold no lock while they wait, so they can nest, and can come from any thread.
"""

import atexit
import contextlib
import copy
import itertools
import os
import queue
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from . import _runtime
from ._errors import EngineError
from ._frames import frame_of, read_frame, write_frame

# On Windows, Ctrl-C does not interrupt a wait, so a wait is cut into pieces of so many seconds.
WAIT_SECONDS = 0.25


@dataclass
class Job:
    """One request, with the functions that the engine may call for it."""

    functions: dict[str, Callable[..., Any]] = field(default_factory=dict)
    # Starts the named function elsewhere, and returns a future. Without it, all run in this thread.
    submit: Callable[..., Any] | None = None
    # The functions that run in this thread all the same.
    reports: dict[str, Callable[..., Any]] = field(default_factory=dict)
    # If it is a list, each value that a function of this thread gives is appended to it.
    log: list[Any] | None = None
    failures: dict[int, BaseException] = field(default_factory=dict)
    futures: set[Any] = field(default_factory=set)
    # The engine's frames, finished futures with their numbers, and None once the engine has ended.
    inbox: "queue.SimpleQueue[Any]" = field(default_factory=queue.SimpleQueue)

    def call(self, name: str, args: list[Any]) -> Any:
        value = self.functions[name](*args)
        if self.log is not None:
            self.log.append(copy.deepcopy(value))
        return value


class Engine:
    def __init__(self) -> None:
        self.log = tempfile.TemporaryFile()
        self.process = _runtime.start(self.log)
        assert self.process.stdin and self.process.stdout
        self.input, self.output = self.process.stdin, self.process.stdout
        self.owner = os.getpid()
        # The objects that have a part in the engine, and the handles of those that are gone.
        self.held: weakref.WeakSet[Any] = weakref.WeakSet()
        self.released: list[int] = []
        self.jobs: dict[int, Job] = {}
        self.ids = itertools.count()
        self.writing = threading.Lock()
        self.has_ended = self.is_retired = False
        # Whether a frame is only partly written. After an interrupt there, nothing can follow it.
        self.is_cut_short = False
        self.refusal = ""
        threading.Thread(target=self._read, name="sparsepeel reader", daemon=True).start()

    @property
    def alive(self) -> bool:
        return self.owner == os.getpid() and not self.has_ended and self.process.poll() is None

    def _read(self) -> None:
        try:
            while "id" in (frame := read_frame(self.output)):
                if job := self.jobs.get(frame["id"]):
                    job.inbox.put(frame)
                del frame, job
            self.refusal = frame["error"]["message"]
        except (EOFError, OSError):
            pass
        except Exception as error:
            self.refusal = str(error)
        finally:
            self.has_ended = True
            self.output.close()
            for job in list(self.jobs.values()):
                job.inbox.put(None)

    def stop(self) -> None:
        if self.owner != os.getpid():
            return
        self.process.kill()
        self.process.wait()
        with self.writing:
            self.input.close()
        self.log.close()

    def retire(self) -> None:
        """Ends the engine of a thread that has ended. What others still hold is fetched first."""
        if self.alive:
            for each in list(self.held):
                each._detach()
        self.is_retired = True
        if not self.jobs:
            self.stop()

    def _send(self, pieces: list[memoryview]) -> None:
        try:
            with self.writing:
                self.is_cut_short = True
                write_frame(self.input, pieces)
                self.is_cut_short = False
        except (OSError, ValueError):
            # A closed pipe is EPIPE on Unix and EINVAL on Windows, and a closed file a ValueError.
            raise self._death() from None

    def _reply(self, job: Job, number: int, outcome: Callable[[], Any]) -> None:
        try:
            pieces = frame_of({"reply": number, "value": outcome()})
        except Exception as error:
            job.failures[number] = error
            pieces = frame_of({"reply": number, "error": f"{type(error).__name__}: {error}"})
        self._send(pieces)

    def _call_back(self, job: Job, frame: dict[str, Any]) -> None:
        number, name, args = frame["callback"], frame["name"], frame["args"]
        if name in job.reports:
            return self._reply(job, number, lambda: (job.reports[name](*args), None)[1])
        if job.submit is None:
            return self._reply(job, number, lambda: job.call(name, args))
        try:
            future = job.submit(name, *args)
        except Exception as error:
            job.failures[number] = error
            return self._send(frame_of({"reply": number, "error": str(error)}))
        job.futures.add(future)
        future.add_done_callback(lambda done: job.inbox.put((number, done)))

    def _death(self) -> EngineError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        said = ""
        with contextlib.suppress(ValueError):
            self.log.seek(0)
            said = self.log.read().decode(errors="replace").strip()[-2000:]
        code = self.process.returncode
        return EngineError(self.refusal or f"The engine has died, with exit code {code}. {said}")

    def _serve(self, job: Job) -> dict[str, Any]:
        while True:
            try:
                item = job.inbox.get(timeout=WAIT_SECONDS)
            except queue.Empty:
                if not self.has_ended:
                    continue
                item = None
            if item is None:
                raise self._death()
            if isinstance(item, tuple):
                job.futures.discard(item[1])
                self._reply(job, item[0], item[1].result)
            elif "callback" in item:
                self._call_back(job, item)
            else:
                return item

    def _give_up(self, number: int, error: BaseException) -> None:
        """Cancels a request, as after a Ctrl-C. The engine keeps what it holds, if it can go on."""
        if not isinstance(error, EngineError) and not self.is_cut_short:
            with contextlib.suppress(EngineError):
                return self._send(frame_of({"cancel": number}))
        self.stop()

    def request(self, message: dict[str, Any], job: Job) -> dict[str, Any]:
        """The answer to a request: a frame with a value or an error."""
        number, released = next(self.ids), self.released[:]
        pieces = frame_of({**message, "id": number, "release": released})
        del self.released[:len(released)]
        self.jobs[number] = job
        try:
            self._send(pieces)
            return self._serve(job)
        except BaseException as error:
            self._give_up(number, error)
            raise
        finally:
            del self.jobs[number]
            for future in job.futures:
                future.cancel()
            if self.is_retired and not self.jobs:
                self.stop()


class _Lease:
    """Lives as long as the thread that it belongs to."""

    def __init__(self) -> None:
        self.engine = Engine()
        _engines.add(self.engine)
        weakref.finalize(self, self.engine.retire).atexit = False


_local = threading.local()
_engines: "weakref.WeakSet[Engine]" = weakref.WeakSet()


def engine() -> Engine:
    """The engine of this thread. It starts at the first use, and again if it has ended."""
    if not hasattr(_local, "lease") or not _local.lease.engine.alive:
        _local.lease = _Lease()
    return _local.lease.engine


@atexit.register
def _stop_all() -> None:
    for each in list(_engines):
        each.stop()


def _let_go() -> None:
    """An engine ends with its input, even if Python is killed. A forked child must not hold it."""
    for each in list(_engines):
        if not each.input.closed:
            with open(os.devnull, "wb") as nothing:
                os.dup2(nothing.fileno(), each.input.fileno())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
