"""Our derivatives inside the solvers that call them."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import scipy.sparse as sparse
import systems
from scipy.integrate import solve_ivp
from scipy.optimize._numdiff import approx_derivative, group_columns
from systems import Counted, along_path, exact_jacobian, pattern_of, row_error, wave

import sparsepeel as sp

PAGE = Path(__file__).parents[2] / "docs/reference/trackers.md"
MANUAL = PAGE.read_text().split("## With SciPy and Ipopt")[1]
pytestmark = pytest.mark.filterwarnings("ignore::sparsepeel.SparsepeelWarning")

D = systems.second_difference(30)
X0, TIMES = wave(30), np.linspace(0, 2, 40)


def f(x):
    return x**3 + x - D @ x - 1


def cost(x):
    return np.sum(x**4 / 4 + x**2 / 2 - x) - x @ (D @ x) / 2


def model(t, a, b):
    return a * np.exp(-b * t)


ROOT = scipy.optimize.fsolve(f, X0, xtol=1e-13)
NAMES = {
    **vars(scipy.optimize), **vars(scipy.integrate), "np": np,
    "jacobian": sp.jacobian, "hessian": sp.hessian, "x0": X0, "f": f, "cost": cost, "grad": f,
    "rate": lambda t, y: -f(y), "flow": lambda y, t: -f(y), "span": (0, 30), "times": [0, 30],
    "model": model, "t": TIMES, "data": model(TIMES, 2, 3), "zero": lambda x: 0 * x.sum(),
}


@pytest.mark.parametrize("line", re.findall(r"^\|[^|]+\| `(\w+\(.*\))` +\|$", MANUAL, re.M))
def test_each_line_of_the_manual_finds_the_solution(line):
    names = dict(NAMES)
    if "ipopt" in line:
        names["minimize_ipopt"] = pytest.importorskip("cyipopt", reason="no cyipopt").minimize_ipopt
    result = eval(line, names)
    if isinstance(result, tuple):
        result = result[0]
    end = result[-1] if "odeint" in line else result.y[:, -1] if "ivp" in line else result
    assert np.allclose(getattr(end, "x", end), [2, 3] if "curve_fit" in line else ROOT, atol=1e-3)


def test_the_manual_has_its_solvers():
    assert len(re.findall(r"^\|[^|]+\| `(\w+\(.*\))` +\|$", MANUAL, re.M)) >= 15


def test_curve_fit_is_never_given_the_derivative_in_its_data():
    with pytest.raises(TypeError, match="argnums=slice"):
        scipy.optimize.curve_fit(model, TIMES, model(TIMES, 2, 3), jac=sp.jacobian(model))


def test_a_vectorized_function_takes_a_round_in_one_call():
    shapes = []

    def rate(t, y):
        shapes.append(y.shape)
        return -f(y)

    jac = sp.jacobian(rate, pattern=D, vectorized=True)
    assert row_error(jac(0, X0), -exact_jacobian(f, X0)) < 1e-6
    assert (shapes, jac.evaluations) == ([(30, 1), (30, 4), (30, 1)], 6)


@pytest.mark.slow
def test_thirty_jacobians_take_a_third_of_the_evaluations():
    costs = {}
    for name, system in {**systems.smooth_systems(), **systems.dense_systems()}.items():
        counted = Counted(system.f)
        jac = sp.jacobian(counted, pattern=pattern_of(system.f, system.start))
        for t in range(30):
            J = jac(x := along_path(system.start, t))
            assert jac.accurate, name
        assert row_error(J, exact_jacobian(system.f, x)) < 1e-5 and counted.calls == jac.evaluations
        costs[name] = counted.calls
    assert costs.pop("mass constraint") <= 1100 and costs.pop("Chebyshev Allen–Cahn") <= 300
    assert sum(costs.values()) <= 1450


@pytest.mark.parametrize("method", ["BDF", "Radau"])
@pytest.mark.parametrize("name", [*systems.rough_systems(), "reactions"])
@pytest.mark.slow
def test_rough_and_badly_scaled_solves_finish_as_scipys_do(name, method):
    system = systems.rough_systems().get(name) or systems.reaction_network()
    runs = []
    for way in ("scipy", "given", "found"):
        rate = Counted(lambda t, y: system.f(y))
        jac = sp.jacobian(rate, pattern=system.pattern if way == "given" else None)
        options = {"jac_sparsity": system.pattern} if way == "scipy" else {"jac": jac}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sp.SparsepeelWarning)
            solution = solve_ivp(rate, (0, system.end), system.start, method, **options)
        assert solution.success
        assert sum(each.category is sp.SparsepeelWarning for each in caught) <= 1
        runs.append((rate.calls, solution.y[:, -1]))
    (theirs, wanted), (given, _), (found, _) = runs
    assert given <= 1.2 * theirs and found <= 1.2 * theirs + 250
    # Both are within the solver's own tolerance of 1e-3, a few times over.
    assert all(abs(end - wanted).max() < 3e-3 for _, end in runs)


def test_least_squares_takes_fewer_evaluations():
    pattern, counts = systems.band(2000, [-1, 0, 1], periodic=True), []
    for is_ours in (False, True):
        g = Counted(lambda u: 3 * u + u**3 - np.roll(u, 1) - np.roll(u, -1) - 1)
        jac = sp.jacobian(g, pattern=pattern)
        options = dict(fun=jac.f, jac=jac) if is_ours else dict(fun=g, jac_sparsity=pattern)
        assert scipy.optimize.least_squares(x0=np.zeros(2000), **options).cost < 1e-15
        counts.append(g.calls)
    assert jac.evaluations == counts[1] < 0.8 * counts[0]


@pytest.mark.parametrize("kind", [systems.SwingUp, systems.TrapezoidalSwingUp])
@pytest.mark.slow
def test_ipopt_swings_the_pole_up_with_right_rows_or_with_fewer_gradients(kind):
    pytest.importorskip("cyipopt", reason="no cyipopt")
    problem = kind()
    pattern = sp.hessian(problem.lagrangian_gradient).find_pattern(problem.start, wave(400), 1.0)
    theirs = Counted(problem.lagrangian_gradient)
    sparsity = (pattern, group_columns(pattern))
    wanted = problem.solve(
        lambda x, *args: approx_derivative(theirs, x, "2-point", sparsity=sparsity, args=args),
        pattern,
    )
    for tolerance in (1e-5, 1e-2):
        options = dict(pattern=sparse.tril(pattern), mend=False, tolerance=tolerance)
        tracker = sp.hessian(problem.lagrangian_gradient, **options)
        watched = systems.Watched(problem, pattern, tracker)
        report = problem.solve(watched, pattern)
        assert report["status"] == 0 and np.isclose(report["obj_val"], wanted["obj_val"])
        assert watched.worst <= tolerance and watched.flagged <= 2
    assert watched.hessian.evaluations <= theirs.calls + 3


def test_ipopt_is_told_what_to_do_about_formats_and_new_entries():
    minimize_ipopt = pytest.importorskip("cyipopt", reason="no cyipopt").minimize_ipopt

    def late(x):
        return x[:-1] + 0.1 * x[1:] - 11 + (np.arange(39) == 0) * max(x[20] - 6, 0) ** 2

    def solve(jac):
        constraints = dict(type="eq", fun=late, jac=jac)
        return minimize_ipopt(lambda x: np.sum((x - 9) ** 2), np.ones(40),
                              jac=lambda x: 2 * (x - 9),
                              constraints=constraints, options=dict(sb="yes"))

    with pytest.warns(sp.SparsepeelWarning, match="find_pattern.* at several points"):
        assert not solve(sp.jacobian(late, format="coo")).success
    with pytest.warns(sp.SparsepeelWarning, match='format="coo"') as caught:
        with pytest.raises(ValueError):
            solve(sp.jacobian(late))
    assert caught[0].message.code == "ipopt-format"
    jac = sp.jacobian(late, format="coo", mend=False)
    for x in (np.ones(40), np.full(40, 10.0)):
        jac.find_pattern(x)
    assert solve(jac).success


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", ["BDF", "Radau", "LSODA"])
@pytest.mark.parametrize(
    "rate",
    [lambda y: -50 * y**1.5 - 100 * y, lambda y: 1e-2 - np.sqrt(y), lambda y: -np.log(y) - 6]
)
@pytest.mark.slow
def test_a_solve_goes_on_where_it_steps_outside_the_domain(rate, method):
    jac = sp.jacobian(lambda t, y: rate(y), pattern=sparse.eye(20), format="dense")
    solution = solve_ivp(lambda t, y: rate(y), (0, 10), np.linspace(1, 2, 20), method, jac=jac)
    assert solution.success and np.isfinite(solution.y).all()


def test_products_and_the_complex_step_serve_a_solver():
    def times(t, y, v):
        return t * (exact_jacobian(f, y) @ v)

    def g(t, y):
        return t * f(y)

    for jac in (sp.jacobian(jvp=times), sp.jacobian(vjp=times), sp.hessian(hvp=times),
                sp.jacobian(g, scheme="complex"), sp.hessian(g, scheme="complex")):
        for t in (1.0, 2.0, 3.0):
            x = along_path(X0, t)
            assert row_error(jac(t, x), t * exact_jacobian(f, x)) < 1e-9
    assert sp.recover(sp.jacobian(f, X0, scheme="complex"), D).measured_error < 1e-14
    with pytest.raises(TypeError, match="complex numbers"):
        sp.jacobian(lambda x: f(x.real), pattern=D, scheme="complex")(X0)


def test_a_value_of_one_point_is_refused_and_bounds_may_be_relaxed():
    with pytest.raises(TypeError, match="belongs to one point"):
        sp.jacobian(f, value=f(X0))
    x = np.r_[-1e-8, X0[1:]]
    for bounds in ((0, 1), scipy.optimize.Bounds(X0, X0)):
        assert row_error(sp.jacobian(f, bounds=bounds)(x), exact_jacobian(f, x)) < 1e-6


def test_nested_jacobians_count_their_own_evaluations():
    inner = Counted(lambda x: x**2)
    slope = sp.jacobian(inner, scheme="complex")
    outer = Counted(lambda x: slope(x) @ x)
    jac = sp.jacobian(outer, pattern=sparse.eye(30))
    assert np.allclose(jac(X0).diagonal(), 4 * X0)
    assert (jac.evaluations, slope.evaluations) == (outer.calls, inner.calls)
