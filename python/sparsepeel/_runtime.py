"""Finds Deno or Node, and starts the engine's process on it."""

import contextlib
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import IO, Any

from ._errors import EngineError

PROGRAM = str(Path(__file__).with_name("engine.mjs"))
DENO_FLAGS = "run --quiet --no-config --no-lock --allow-read --allow-write --allow-ffi".split()

# Large pipes save time, and nothing else depends on their size. This is the most that Linux grants.
PIPE_BYTES = 2**20


def command() -> list[str]:
    chosen = os.environ.get("SPARSEPEEL_RUNTIME")
    paths = [shutil.which(name) for name in ([chosen] if chosen else ["deno", "node"])]
    if not chosen and sys.prefix != sys.base_prefix:
        # pip puts Deno into a virtual environment, which need not be on the PATH.
        paths.append(shutil.which("deno", path=sysconfig.get_path("scripts")))
    if path := next(filter(None, paths), None):
        return [path, *(DENO_FLAGS if "deno" in Path(path).name else []), PROGRAM]
    lack = f"there is no {chosen}" if chosen else "neither is on the PATH"
    raise EngineError(
        f"sparsepeel needs Deno 2 or Node 20, but {lack}. "
        "Run `pip install deno`, or set SPARSEPEEL_RUNTIME to the path of either"
    )


def start(log: IO[bytes]) -> "subprocess.Popen[bytes]":
    """In a group of its own, the process outlives a Ctrl-C that has nothing to do with it."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    try:
        process = subprocess.Popen(
            command(), bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, **apart
        )
    except OSError as error:
        raise EngineError(f"The engine cannot be started: {error}") from None
    if sys.platform == "linux":
        import fcntl

        for pipe in filter(None, (process.stdin, process.stdout)):
            with contextlib.suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    return process
