"""The cost of calling from Python: client.py SECONDS_IN_TYPESCRIPT."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

import sparsepeel


def seconds(work: Callable[[], Any], repeats: int = 15) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def grid(side: int) -> Any:
    line = scipy.sparse.diags([-1.0, 2, -1], [-1, 0, 1], (side, side))
    return scipy.sparse.csr_array(scipy.sparse.kronsum(line, line))


print(f"Start of the engine: {seconds(lambda: sparsepeel.plan_recovery([[1]]), 1):.2f} s")
A = grid(316)
plan = sparsepeel.plan_recovery(A)
ours, products = seconds(lambda: plan.run(A.dot)), seconds(lambda: A @ np.ones(A.shape[1])) * 6
print(f"A reused plan: {ours:.3f} s from Python, {float(sys.argv[1]):.3f} s in TypeScript, "
      f"{products:.3f} s of products")
