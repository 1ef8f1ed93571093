"""Derivatives in solvers, against SciPy's differences: `deno task bench:solvers [PART…]`."""

import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
import systems
from further_systems import further_systems
from report import seconds, show
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from scipy.optimize._numdiff import approx_derivative, group_columns
from systems import Counted, along_path, exact_jacobian, pattern_of, row_error, wave

import sparsepeel
from sparsepeel._engine import engine


def thirty_jacobians(all_systems: dict[str, Any]) -> list[int]:
    show("30 Jacobians", "SciPy", "Ours", "With no pattern", "Our row error", "SciPy's")
    totals = np.zeros(3, int)
    for name, system in all_systems.items():
        pattern = pattern_of(system.f, system.start)
        groups, counters = group_columns(pattern), [Counted(system.f) for _ in range(3)]
        ways = [
            lambda x: approx_derivative(counters[0], x, "2-point", sparsity=(pattern, groups)),
            sparsepeel.jacobian(counters[1], pattern=pattern),
            sparsepeel.jacobian(counters[2]),
        ]
        errors = np.zeros(3)
        for t in range(30):
            x = along_path(system.start, t)
            found = [way(x) for way in ways]
            if t % 7 == 1:
                exact = exact_jacobian(system.f, x)
                errors = np.maximum(errors, [row_error(J, exact) for J in found])
        totals += [counter.calls for counter in counters]
        show(name, *[counter.calls for counter in counters], max(errors[1:]), errors[0])
    show("In all", *totals)
    return totals.tolist()


def integrate(system: Any, method: str, way: str, **options: Any) -> tuple[int, Any]:
    f = Counted(system.f)

    def rate(t: float, y: Any) -> Any:
        return f(y)

    if way == "scipy":
        options["jac_sparsity"] = system.pattern
    else:
        pattern = system.pattern if way == "given" else None
        options["jac"] = sparsepeel.jacobian(rate, pattern=pattern)
    solution = solve_ivp(rate, (0, system.end), system.start, method, **options)
    assert solution.success, solution.message
    return f.calls, solution.y[:, -1]


def solves(all_systems: dict[str, Any], **options: Any) -> None:
    show("solve_ivp", "Method", "SciPy", "Ours", "With no pattern", "SciPy's error", "Our errors")
    for name, system in all_systems.items():
        reference = solve_ivp(
            lambda t, y: system.f(y), (0, system.end), system.start, "LSODA", rtol=1e-7, atol=1e-12
        ).y[:, -1]
        for method in ("BDF", "Radau"):
            ways = ("scipy", "given", "found")
            runs = [integrate(system, method, way, **options) for way in ways]
            errors = [float(abs(end - reference).max()) for _, end in runs]
            show(name, method, *[calls for calls, _ in runs], *errors)


def cheap(u: Any) -> Any:
    return u * np.roll(u, 1) + np.roll(u, -1) ** 2


def times() -> None:
    show("A later Jacobian", "SciPy, ms", "Ours, ms", "Ratio")
    for n in (10_000, 300_000):
        pattern = systems.band(n, [-1, 0, 1], periodic=True)
        sparsity = (pattern, group_columns(pattern))
        jac = sparsepeel.jacobian(cheap, pattern=pattern)
        pairs = [
            (seconds(lambda: approx_derivative(cheap, x, "2-point", sparsity=sparsity)),
             seconds(lambda: jac(x)))
            for x in (along_path(wave(n), t / 3) for t in range(40))
        ]
        theirs, ours = 1000 * np.median(pairs[10:], axis=0)
        show(n, f"{theirs:.1f}", f"{ours:.1f}", ours / theirs)


def memory() -> None:
    def resident(pid: int) -> int:
        with open(f"/proc/{pid}/statm") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") >> 20

    jac = sparsepeel.jacobian(cheap, pattern=systems.band(10_000, [-1, 0, 1], periodic=True))
    show("Calls", "Python, MiB", "Engine, MiB")
    for t in range(1, 2001):
        jac(along_path(wave(10_000), t / 100))
        if t % 500 == 0:
            show(t, resident(os.getpid()), resident(engine().process.pid))


def fitting() -> None:
    show("least_squares", "Evaluations", "Seconds")
    pattern = systems.band(10_000, [-1, 0, 1], periodic=True)
    for way in ("SciPy", "Ours", "Ours, with no pattern"):
        f = Counted(lambda u: 3 * u + u**3 - np.roll(u, 1) - np.roll(u, -1) - 1)
        jac = sparsepeel.jacobian(f, pattern=pattern if way == "Ours" else None)
        options = dict(fun=f, jac_sparsity=pattern) if way == "SciPy" else dict(fun=jac.f, jac=jac)
        took = seconds(lambda: least_squares(x0=np.zeros(10_000), **options))
        show(way, f.calls, took)


def ipopt(problem: Any) -> None:
    show(type(problem).__name__, "Iterations", "Gradients", "Worst row", "Right rows flagged")
    found = sparsepeel.hessian(problem.lagrangian_gradient)
    pattern = found.find_pattern(problem.start, wave(400), 1.0)
    show("finding the pattern", "", found.evaluations)
    sparsity = (pattern, group_columns(pattern))
    gradient = Counted(problem.lagrangian_gradient)

    def theirs(scheme: str) -> Callable[..., Any]:
        return lambda x, *args: approx_derivative(gradient, x, scheme, sparsity=sparsity, args=args)

    def ours(**options: Any) -> Callable[..., Any]:
        return sparsepeel.hessian(gradient, pattern=pattern, mend=False, **options)

    for name, hessian in {
        "SciPy, forward": theirs("2-point"),
        "SciPy, central": theirs("3-point"),
        "Ours": ours(),
        "Ours, tolerance 1e-2": ours(tolerance=1e-2),
        "Ours, central": ours(scheme="central"),
    }.items():
        before, watched = gradient.calls, systems.Watched(problem, pattern, hessian)
        assert problem.solve(watched, pattern)["status"] == 0
        show(name, problem.iterations, gradient.calls - before, watched.worst, watched.flagged)


PARTS: dict[str, Callable[[], object]] = {
    "smooth": lambda: thirty_jacobians(systems.smooth_systems()),
    "dense": lambda: thirty_jacobians(systems.dense_systems()),
    "rough": lambda: solves(systems.rough_systems()),
    "species": lambda: solves(
        {f"reactions {seed}": systems.reaction_network(seed=seed) for seed in range(3)}, atol=1e-14
    ),
    "further": lambda: solves(further_systems()),
    "fit": fitting,
    "ipopt": lambda: ipopt(systems.SwingUp()),
    "trapezoidal": lambda: ipopt(systems.TrapezoidalSwingUp()),
    "time": times,
    "memory": memory,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", sparsepeel.SparsepeelWarning)
    print(f"SciPy {scipy.__version__}")
    for part in sys.argv[1:] or PARTS:
        print()
        PARTS[part]()
