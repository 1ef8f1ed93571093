"""Finds Deno or Node, and starts the engine's process on it."""

import contextlib
import functools
import importlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import IO, Any

from ._errors import EngineError

PROGRAM = str(Path(__file__).with_name("engine.mjs"))
DENO_FLAGS = "run --quiet --no-config --no-lock --allow-read --allow-write --allow-ffi".split()

# The least version of each runtime. An older Deno cannot flush a file to its disk.
LEAST = {"Deno": (2, 3), "Node": (20, 0)}

# Large pipes save time, and nothing else depends on their size. This is the most that Linux grants.
PIPE_BYTES = 2**20


def _is_deno(path: str) -> bool:
    return "deno" in Path(path).name


@functools.cache
def _too_old(path: str) -> str:
    """What is wrong with the version of a runtime, if anything. One that tells none may try."""
    name = "Deno" if _is_deno(path) else "Node"
    try:
        said = subprocess.run([path, "--version"], capture_output=True, stdin=subprocess.DEVNULL)
    except OSError as error:
        raise EngineError(f"The engine cannot be started: {error}") from None
    version = re.search(r"(\d+)\.(\d+)\.\d+", said.stdout.decode(errors="replace"))
    if version and (int(version[1]), int(version[2])) < LEAST[name]:
        return f"{path} is {name} {version[0]}"
    return ""


def _from_pip() -> str | None:
    """The program of the package `deno`, whose folder need not be on the PATH."""
    try:
        return os.fspath(importlib.import_module("deno").find_deno_bin())
    except (ImportError, AttributeError, FileNotFoundError):
        in_environment = sys.prefix != sys.base_prefix
        return shutil.which("deno", path=sysconfig.get_path("scripts")) if in_environment else None


def command() -> list[str]:
    chosen = os.environ.get("SPARSEPEEL_RUNTIME")
    paths = [shutil.which(name) for name in ([chosen] if chosen else ["deno", "node"])]
    if not chosen:
        paths.append(_from_pip())
    found = [path for path in paths if path]
    if path := next((path for path in found if not _too_old(path)), None):
        return [path, *(DENO_FLAGS if _is_deno(path) else []), PROGRAM]
    lack = f"there is no {chosen}" if chosen else "neither is on the PATH"
    raise EngineError(
        f"sparsepeel needs Deno {'.'.join(map(str, LEAST['Deno']))} or Node {LEAST['Node'][0]}, "
        f"but {' and '.join(map(_too_old, found)) or lack}. "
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
