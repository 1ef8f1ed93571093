"""The timing and the tables that the Python benchmarks share."""

import time
from collections.abc import Callable
from typing import Any


def show(*cells: Any) -> None:
    texts = [f"{cell:.2g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("| " + " | ".join(texts) + " |", flush=True)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def seconds(work: Callable[[], Any]) -> float:
    return timed(work)[1]
