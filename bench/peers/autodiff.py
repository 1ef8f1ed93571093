"""Derivatives of JAX and PyTorch functions: `deno task bench:autodiff [FRAMEWORK [SIZE…]]`."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import torch
from autodiff_problems import PROBLEMS
from report import show, timed

import sparsepeel
import sparsepeel.jax
import sparsepeel.torch

# Beyond so many variables, a dense Jacobian and what is computed on its way do not fit in memory.
MOST_DENSE = 11_000
LATER_CALLS = 12


def seconds(work: Callable[[], Any]) -> float:
    return timed(lambda: jax.block_until_ready(work()))[1]


def dense_derivative(framework: str, f: Any, is_cost: bool) -> Callable[[np.ndarray], Any]:
    if framework == "jax":
        return jax.jit(jax.hessian(f) if is_cost else jax.jacfwd(f))
    derivative = torch.func.hessian(f) if is_cost else torch.func.jacfwd(f)
    return lambda x: derivative(torch.from_numpy(x))


def by_coloring(tracker: Any, is_cost: bool) -> tuple[Any, Callable[[np.ndarray], Any]]:
    """Our best direct colouring of the pattern, on the tracker's own batched products."""
    plan = sparsepeel.plan_recovery(
        tracker.pattern, accuracy="entries", symmetric=is_cost, check=False
    )

    def run(x: np.ndarray) -> Any:
        point = tracker._point((x,), {})

        def side(name: str) -> Any:
            way = tracker._functions[name].way
            return lambda block: point.run(way, point.x, block.T.copy())[1].T

        return plan.run(side("jvp"), matmat=side("jvp"), rmatmat=None if is_cost else side("vjp"))

    return plan, lambda x: run(x).matrix.data


def measure(framework: str, name: str, n: int, dtype: Any) -> None:
    f, start, is_cost = PROBLEMS[name](jax.numpy if framework == "jax" else torch, n, dtype)
    module = getattr(sparsepeel, framework)
    tracker = (module.hessian if is_cost else module.jacobian)(f)
    wave = np.cos(np.arange(start.size)).reshape(start.shape)
    points = [(start * (1 + 0.01 * k * wave)).astype(dtype) for k in range(LATER_CALLS + 1)]
    first, counts, times = seconds(lambda: tracker(start).data), [tracker.evaluations], []
    for x in points[1:]:
        times.append(seconds(lambda: tracker(x).data))
        counts.append(tracker.evaluations)
    later = float(np.median(times))
    plan, colored = by_coloring(tracker, is_cost)
    coloring = float(np.median([seconds(lambda: colored(x)) for x in points]))
    dense: list[Any] = ["", "", ""]
    if start.size <= MOST_DENSE:
        derivative = dense_derivative(framework, f, is_cost)
        runs = [seconds(lambda: derivative(x)) for x in points[:4]]
        dense = [runs[0], float(np.median(runs[1:])), later / float(np.median(runs[1:]))]
    products = int(np.median(np.diff(counts)))
    show(name, start.size, np.dtype(dtype).name, counts[0], first, products, later, plan.queries,
         coloring, *dense)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    jax.config.update("jax_enable_x64", True)
    sizes = [int(size) for size in sys.argv[2:]] or [1000, 3600, 10_000, 100_000]
    for framework in sys.argv[1:2] or ["jax", "torch"]:
        print()
        show(framework, "n", "Type", "First: products", "s", "Later: products", "s",
             "Colouring: products", "s", "Dense: first s", "Later s", "Ours / dense")
        for name in ("field", "chain"):
            for n in sizes:
                for dtype in (np.float64, np.float32):
                    measure(framework, name, n, dtype)
