"""SciPy as a client, and the cost of calling from Python: client.py SECONDS_IN_TYPESCRIPT."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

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

L = grid(50)
calls, start = [0], np.zeros(2500)


def residual(u: np.ndarray) -> np.ndarray:
    calls[0] += 1
    return L @ u + u + u**3 - 1


def rate(_: float, u: np.ndarray) -> np.ndarray:
    return -1000 * residual(u)


solvers: dict[str, tuple[Any, Callable[..., np.ndarray]]] = {
    "least_squares": (residual, lambda **how: least_squares(residual, start, **how).x),
    "solve_ivp": (rate, lambda **how: solve_ivp(rate, (0, 1), start, "BDF", **how).y.T[-1]),
}
for name, (function, solve) in solvers.items():
    counts, answers = [], []
    for how in ({"jac": sparsepeel.jacobian(function)},
                {"jac": sparsepeel.jacobian(function, pattern=L)}, {"jac_sparsity": L}):
        calls[0] = 0
        answers.append(solve(**how))
        counts.append(calls[0])
    print(f"{name}: {counts[0]} evaluations with no pattern, {counts[1]} with it, and {counts[2]} "
          f"by jac_sparsity. They differ by {abs(answers[0] - answers[2]).max():.0e}")
