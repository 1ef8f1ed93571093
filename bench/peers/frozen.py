"""Frozen derivatives against a compiled colouring: `deno task bench:frozen [PART…]`."""

import copy
import os
import pathlib
import runpy
import sys
from typing import Any

import numpy as np
import scipy.sparse
from autodiff_problems import PROBLEMS
from report import seconds, show, timed

# The frameworks count the cores when they are imported.
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
import jax  # noqa: E402
import torch  # noqa: E402

import sparsepeel.jax  # noqa: E402
import sparsepeel.torch  # noqa: E402
from sparsepeel._frozen import Frozen  # noqa: E402

jax.config.update("jax_enable_x64", True)
ENERGIES = pathlib.Path(__file__).parents[3] / "shared" / "frozen" / "problems.py"
# The sides at which the energies have ten times the variables.
TENFOLD = {"surface": 443, "solid": 24, "morse": 22}
TURNS = 9


def coloring(tracker: Any, frozen: Frozen, x: Any) -> Frozen:
    """The same code with a star colouring, or with the colouring of the better side."""
    # No peeling passes its rehearsal on rows over sixty decades.
    units = [10 ** np.random.default_rng(0).uniform(-30, 0, k) for k in frozen.pattern.shape]
    uneven = scipy.sparse.csr_array(frozen.pattern * units[0][:, None] * units[1])
    point, ways = tracker._point((x,), {}), tracker._functions.items()
    sides = [Frozen(tracker._signature, point, {side: it.way}, uneven, 0) for side, it in ways]
    best = min(sides, key=lambda each: each.queries)
    assert best.method == "coloring"
    return best


def race(name: str, module: Any, f: Any, x: Any, is_cost: bool, pattern: Any = None) -> None:
    is_jax = module is sparsepeel.jax
    x = jax.numpy.asarray(x) if is_jax else torch.from_numpy(x)
    tracker = (module.hessian if is_cost else module.jacobian)(f, pattern=pattern)
    ours, freezing = timed(lambda: tracker.freeze(x))
    rival = coloring(tracker, ours, x)
    batched = copy.copy(rival)
    batched._ways = {side: tracker._functions[side].way for side in rival._ways}
    calls = [jax.jit(each.values) if is_jax else each.values for each in (batched, rival, ours)]
    (exact, _), _, (found, compiling) = (timed(lambda: np.asarray(call(x))) for call in calls)
    turns = [[seconds(lambda: np.asarray(call(x))) for call in calls] for _ in range(TURNS)]
    times = np.min(turns, 0)
    gaps, sizes = (np.bincount(ours._rows, each**2) for each in (found - exact, exact))
    tables = sum(a.nbytes for a in jax.tree.leaves([ours._steps, ours._order, ours._queries]))
    show(
        name, module.__name__[11:], 8 * found.itemsize, ours.pattern.shape[1], rival.queries,
        ours.queries, ours.method, f"{1e3 * times[2]:.3g}",
        *(f"{time / times[2]:.2f}" for time in times[:2]),
        float(np.sqrt(gaps / sizes).max()), freezing, compiling, round(tables / 2**20),
    )


def energies(sides: dict[str, int] | None = None, dtype: Any = float) -> None:
    problems = runpy.run_path(str(ENERGIES))["PROBLEMS"] if ENERGIES.exists() else {}
    for name, make in problems.items():
        if sides is None or name in sides:
            energy, x, pattern = make(sides[name]) if sides else make()
            jax.config.update("jax_enable_x64", dtype is float)
            race(name, sparsepeel.jax, energy, x.astype(dtype), True, pattern)
            jax.config.update("jax_enable_x64", True)


def others() -> None:
    for name, n in dict(bricks=3000, chain=20_000, field=900, bundle=6000, network=6400).items():
        for module, xp in ((sparsepeel.jax, jax.numpy), (sparsepeel.torch, torch)):
            race(name, module, *PROBLEMS[name](xp, n, np.float64))


def first_call() -> None:
    """A tracker with no pattern on wide rows, against all the dense products."""
    cost, x, _ = PROBLEMS["bricks"](jax.numpy, 3000, np.float64)
    tracker = sparsepeel.jax.hessian(cost)
    ours = seconds(lambda: tracker(x))
    dense = seconds(lambda: np.asarray(jax.jit(jax.hessian(cost))(x)))
    print(f"\nFirst call: {tracker.evaluations} products, {ours:.1f} s. Dense: {dense:.1f} s")


PARTS: dict[str, Any] = {
    "energies": energies,
    "single": lambda: energies(dtype=np.float32),
    "others": others,
    "tenfold": lambda: energies(TENFOLD),
    "first": first_call,
}
show(*"Problem,Framework,Bits,Variables,Colours,Products,Method,ms".split(","),
     *"Against one batch,Against the same code".split(","),
     *"Worst row,Freezing (s),Compiling (s),Tables (MiB)".split(","))
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
