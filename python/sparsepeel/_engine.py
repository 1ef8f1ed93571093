"""The process that runs the algorithms, and the loop that answers its requests for products."""

import atexit
import contextlib
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ._errors import EngineError
from ._frames import read_frame, write_frame

PROGRAM = str(Path(__file__).with_name("engine.mjs"))
DENO_FLAGS = "run --quiet --no-config --no-lock --allow-read --allow-write --allow-ffi".split()


@dataclass
class Job:
    """One request, with the functions that the engine may call for it."""

    functions: dict[str, Callable[..., Any]] = field(default_factory=dict)
    executor: Any = None
    failures: dict[int, BaseException] = field(default_factory=dict)
    futures: set[Any] = field(default_factory=set)
    answer: dict[str, Any] | None = None


def command() -> list[str]:
    chosen = os.environ.get("SPARSEPEEL_RUNTIME")
    for name in [chosen] if chosen else ["deno", "node"]:
        if path := shutil.which(name):
            return [path, *(DENO_FLAGS if "deno" in Path(path).name else []), PROGRAM]
    lack = f"there is no {chosen}" if chosen else "neither is on the PATH"
    raise EngineError(
        f"sparsepeel needs Deno 2 or Node 20, but {lack}. "
        "Install one, or set SPARSEPEEL_RUNTIME to its path"
    )


class Engine:
    def __init__(self) -> None:
        self.log = tempfile.TemporaryFile()
        # In a session of its own, it outlives a Ctrl-C that has nothing to do with it. It ends
        # with its input, even if Python is killed.
        self.process = subprocess.Popen(
            command(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            start_new_session=True,
        )
        assert self.process.stdin and self.process.stdout
        self.input, self.output = self.process.stdin, self.process.stdout
        if sys.platform == "linux":
            import fcntl

            for pipe in (self.input, self.output):
                with contextlib.suppress(OSError):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)
        self.owner = os.getpid()
        self.released: list[int] = []
        self.jobs: dict[int, Job] = {}
        self.callbacks = 0
        self.ids = itertools.count()
        self.turn = threading.RLock()
        self.writing = threading.Lock()

    @property
    def alive(self) -> bool:
        return self.owner == os.getpid() and self.process.poll() is None

    def stop(self) -> None:
        if self.owner != os.getpid():
            return
        self.process.kill()
        self.process.wait()
        for stream in (self.input, self.output, self.log):
            with contextlib.suppress(OSError):
                stream.close()

    def send(self, message: dict[str, Any]) -> None:
        with self.writing:
            write_frame(self.input, message)

    def reply(self, job: Job, number: int, outcome: Callable[[], Any]) -> None:
        try:
            message = {"reply": number, "value": outcome()}
        except Exception as error:
            job.failures[number] = error
            message = {"reply": number, "error": f"{type(error).__name__}: {error}"}
        self.send(message)

    def call_back(self, frame: dict[str, Any]) -> None:
        job, number = self.jobs[frame["id"]], frame["callback"]
        function, args = job.functions[frame["name"]], frame["args"]
        self.callbacks += 1
        if job.executor is None or frame["name"] == "onProgress":
            return self.reply(job, number, lambda: function(*args))

        def finished(future: Any) -> None:
            job.futures.discard(future)
            # If the engine has gone, the reading loop says so.
            with contextlib.suppress(OSError, ValueError):
                self.reply(job, number, future.result)

        try:
            future = job.executor.submit(function, *args)
        except Exception as error:
            job.failures[number] = error
            return self.send({"reply": number, "error": str(error)})
        job.futures.add(future)
        future.add_done_callback(finished)

    def last_words(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        said = ""
        if not self.log.closed:
            self.log.seek(0)
            said = self.log.read().decode(errors="replace").strip()[-2000:]
        return f"The engine has died, with exit code {self.process.returncode}. {said}".strip()

    def request(self, message: dict[str, Any], job: Job) -> dict[str, Any]:
        """The answer to a request: a frame with a value or an error."""
        with self.turn:
            number = next(self.ids)
            released, self.released[:] = self.released[:], []
            self.jobs[number] = job
            try:
                self.send({**message, "id": number, "release": released})
                while job.answer is None:
                    frame = read_frame(self.output)
                    if "callback" in frame:
                        self.call_back(frame)
                    elif "id" in frame:
                        self.jobs[frame["id"]].answer = frame
                    else:
                        raise EngineError(frame["error"]["message"])
                return job.answer
            except (EOFError, BrokenPipeError):
                error = EngineError(self.last_words())
                self.stop()
                raise error from None
            except TypeError:
                raise  # A value could not be put in a frame, so nothing was sent.
            except BaseException:
                self.stop()
                raise
            finally:
                del self.jobs[number]
                for future in list(job.futures):
                    future.cancel()


_local = threading.local()
_engines: list[Engine] = []


def engine() -> Engine:
    """The engine of this thread. It starts at the first use, and again if it has ended."""
    current: Engine | None = getattr(_local, "engine", None)
    if current is None or not current.alive:
        current = _local.engine = Engine()
        _engines[:] = [each for each in _engines if each.alive] + [current]
    return current


@atexit.register
def _stop_all() -> None:
    for each in _engines:
        each.stop()


def _let_go() -> None:
    """A forked child must not keep its parent's engines waiting for input."""
    for each in _engines:
        if not each.input.closed:
            with open(os.devnull, "wb") as nothing:
                os.dup2(nothing.fileno(), each.input.fileno())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
