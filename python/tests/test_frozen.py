"""Frozen derivatives, and functions that only some modes of differentiation can take."""

import pickle
import warnings

import numpy as np
import pytest
from autodiff_problems import PROBLEMS
from scipy.optimize import least_squares
from test_autodiff import both, dense_derivative, framework, jax, pytestmark, torch, worst_row

import sparsepeel as sp
from sparsepeel._engine import engine

__all__ = ["pytestmark"]
jnp = jax.numpy


def dense(matrix):
    return np.asarray(matrix.to_dense() if isinstance(matrix, torch.Tensor) else matrix.todense())


def frozen(name, problem, n, dtype=np.float64):
    module, xp, native = framework(name)
    f, start, is_cost = PROBLEMS[problem](xp, n, dtype)
    x = native(start)
    return (module.hessian if is_cost else module.jacobian)(f).freeze(x), f, x, is_cost


@both
@pytest.mark.parametrize("dtype, tolerance", [(np.float64, 1e-9), (np.float32, 1e-4)])
@pytest.mark.parametrize("problem", ["field", "chain", "bundle", "network", "tree", "bricks"])
@pytest.mark.slow
def test_values_agree_with_the_dense_derivative_far_away(name, dtype, tolerance, problem):
    J, f, x, is_cost = frozen(name, problem, 648 if problem == "bricks" else 256, dtype)
    for factor in (1, 1.9):
        at = jax.tree.map(lambda leaf: leaf * factor, x)
        matrix, agrees = J.checked(at)
        exact = dense_derivative(name, f, at, is_cost)
        assert agrees and worst_row(dense(matrix), exact) < tolerance
    assert problem != "field" or J.queries < 20


@pytest.fixture(scope="module", params=["jax", "torch"])
def peeled(request):
    return request.param, *frozen(request.param, "bricks", 648)[:3]


@pytest.mark.slow
def test_a_peeling_can_be_transformed_and_needs_no_engine(peeled):
    name, H, cost, x = peeled
    assert H.method == "peeling" and H.queries < 60
    engine().stop()
    tools, xp = jax if name == "jax" else torch.func, framework(name)[1]
    rows, columns = H.pattern.nonzero()
    points = xp.stack([x, x / 2])
    exact = np.stack([np.asarray(tools.hessian(cost)(each))[rows, columns] for each in points])
    assert np.allclose(tools.vmap(H.values)(points), exact, 0, 1e-9)
    ours = tools.grad(lambda x: xp.sin(H.values(x)).sum())(x)
    theirs = tools.grad(lambda x: xp.sin(tools.hessian(cost)(x)).sum())(x)
    assert np.allclose(ours, theirs, 0, 1e-8) and abs(theirs).max() > 0.01
    if name == "jax":
        scanned = jax.lax.scan(lambda x, _: (x / 2, H.values(x)), x, None, 2)[1]
        assert np.allclose(scanned, exact, 0, 1e-9)
        assert np.allclose(jax.jit(H)(x).data, exact[0], 0, 1e-9)
    else:
        at = x.clone().requires_grad_()
        assert np.allclose(torch.autograd.grad(H.values(at).sin().sum(), at)[0], theirs, 0, 1e-8)
    with pytest.raises(TypeError, match="frozen for float64"):
        H(x.astype(np.float32) if name == "jax" else x.float())


def cube(x, gain):
    return gain * x**3


@both
def test_it_pickles_and_refuses_other_shapes(name):
    module, _, native = framework(name)
    x, gain = native((np.arange(1.0, 5), np.ones(4)))
    J = pickle.loads(pickle.dumps(module.jacobian(cube).freeze(x, gain)))
    assert (J.queries, J.method, J.pattern.nnz) == (1, "coloring", 4)
    assert np.allclose(J.values(2 * x, 3 * gain), 36 * np.arange(1, 5) ** 2)
    for args in [(x[:3], gain[:3]), (x.reshape(2, 2), gain), (x, gain[:1])]:
        with pytest.raises(ValueError, match="frozen for arguments of the shapes"):
            J(*args)


@both
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_check_sees_a_branch_add_an_entry(name, dtype):
    module, xp, native = framework(name)
    x = native(np.linspace(1, 2, 30, dtype=dtype))
    J = module.jacobian(lambda u: u**2 + xp.where(u > 50, xp.roll(u, 7), 0)).freeze(x)
    checked = jax.jit(J.checked) if name == "jax" else J.checked
    assert [bool(checked(factor * x)[1]) for factor in (1, 20, 25.1)] == [True, True, False]


@both
@pytest.mark.slow
def test_a_small_row_keeps_its_digits(name):
    module, xp, native = framework(name)
    cost, x, _ = PROBLEMS["bricks"](xp, 375, np.float64)
    units = native(10.0 ** np.random.default_rng(0).uniform(-6, 0, len(x)))
    H = module.hessian(scaled := lambda x: cost(units * x)).freeze(x := native(x))
    assert worst_row(dense(H(x)), dense_derivative(name, scaled, x, True)) < 1e-9


def iterated(u):
    return jax.lax.while_loop(lambda s: s[0] < 3, lambda s: (s[0] + 1, jnp.sin(s[1])), (0, u))[1]


@jax.custom_vjp
def square(u):
    return u * u


square.defvjp(lambda u: (u * u, u), lambda u, w: (2 * u * w,))


def overwriting(u):
    u[0] = 0
    r = torch.exp(u)
    r[1:] -= u[:-1]
    return r


class Doubled(torch.autograd.Function):
    """An operator of the old style, which `torch.func` cannot take."""

    forward = staticmethod(lambda _, u: 2 * u)
    backward = staticmethod(lambda _, w: 2 * w)


def energy(x):
    return (torch.sin(x[1:]) * x[:-1] * x[:-1]).sum()


@pytest.mark.parametrize("name, kind, f, exact", [
    ("jax", "jacobian", iterated, jax.jacfwd),
    ("jax", "jacobian", lambda u: square(u[1:]) + u[:-1], jax.jacrev),
    ("jax", "hessian", lambda u: iterated(u[1:] * u[:-1]).sum(),
     lambda f: jax.jacfwd(jax.jacfwd(f))),
    ("torch", "jacobian", overwriting, lambda f: torch.func.jacfwd(lambda u: f(u.clone()))),
    ("torch", "jacobian", lambda u: Doubled.apply(u[1:]).sin(),
     lambda f: lambda u: torch.autograd.functional.jacobian(f, u)),
    ("torch", "hessian", "scripted", lambda _: torch.func.hessian(energy)),
])
def test_one_mode_is_enough(name, kind, f, exact):
    module, _, native = framework(name)
    f, x = torch.jit.script(energy) if f == "scripted" else f, native(np.linspace(0.5, 1.5, 12))
    tracker = getattr(module, kind)(f)
    J = tracker.freeze(x)
    for at in (x, x / 2, x / 3):
        assert np.allclose(tracker(at).toarray(), exact(f)(at), 0, 1e-10) and tracker.accurate
        matrix, agrees = J.checked(at)
        assert np.allclose(dense(matrix), exact(f)(at), 0, 1e-10) and agrees


def test_a_missing_mode_is_named_where_it_costs_products():
    jac = framework("jax")[0].jacobian(lambda u: jnp.append(iterated(u), (u * u).sum()))
    with pytest.warns(sp.SparsepeelWarning, match="Reverse mode does not serve"):
        assert np.allclose(jac(np.ones(40)).toarray()[-1], 2)
    assert jac.diagnostics[-1].code == "one-mode" and jac.total_queries == jac.evaluations


def test_a_derivative_that_differences_refute_is_not_given_in_silence():
    def lagged(u):
        with torch.no_grad():
            weight = u + 1
        return weight * u

    jac = framework("torch")[0].jacobian(lagged)
    with pytest.warns(sp.SparsepeelWarning, match="does not agree with a difference"):
        assert np.allclose(jac(np.full(9, 2.0)).diagonal(), 3)
    assert jac.diagnostics[0].code == "not-derivative"


def test_jax_takes_the_arguments_that_jacfwd_takes():
    module = framework("jax")[0]
    J = module.jacobian(lambda u, k, act: act(u[:k]))(np.zeros(9), np.int64(5), jnp.tanh)
    assert np.array_equal(J.toarray(), np.eye(5, 9))
    jax.config.update("jax_enable_x64", False)
    try:
        jac, u = module.jacobian(lambda u, now, before: u / (now - before)), jnp.ones(9)
        assert abs(jac(u, 0.3, 0.1)[0, 0] - 5) < 1e-5
        with pytest.warns(sp.SparsepeelWarning, match="more digits of a float"):
            assert abs(jac(u, 1000.001, 1000.0)[0, 0] - 1000) < 1e-3
        assert abs(jac.f(u, 1000.001, 1000.0)[0] - 1000) < 1e-3
        assert abs(jac.freeze(u, 0.3, 0.1).values(u, 1000.001, 1000.0)[0] - 1000) < 1e-3
    finally:
        jax.config.update("jax_enable_x64", True)


def test_the_function_of_a_jax_tracker_is_compiled():
    traces = []
    jac = framework("jax")[0].jacobian(lambda u: traces.append(1) or u**2)
    assert [jac.f(np.full(3, t))[0] for t in (1.0, 2.0, 3.0)] == [1, 4, 9] and len(traces) == 1


@pytest.mark.parametrize("seed", range(3))
def test_atoms_may_cross_a_cutoff_in_every_call(seed):
    grid, (i, j) = 1.12 * np.array(list(np.ndindex(4, 3))), np.triu_indices(12, 1)

    def pairs(x):
        squares = ((x[i] - x[j]) ** 2).sum(-1)
        return jnp.where(squares < 2.5**2, squares**-6 - squares**-3, 0).sum()

    warnings.filterwarnings("ignore", "The pattern could not be found")
    hess, exact = framework("jax")[0].hessian(pairs), jax.jit(jax.hessian(pairs))
    for x in grid + 0.04 * np.random.default_rng(seed).normal(size=(6, *grid.shape)):
        assert worst_row(hess(x).toarray(), np.reshape(exact(x), (24, 24))) < 1e-8 and hess.accurate


def test_a_float32_module_serves_a_solver_and_its_result_is_a_pattern():
    torch.manual_seed(0)
    module, net = framework("torch")[0], torch.nn.Linear(3, 3)
    jac = module.jacobian(lambda x: net(x) - 1)
    assert least_squares(jac.f, np.zeros(3), jac).cost < 1e-10
    native = module.jacobian(net, format="native")(torch.ones(3))
    assert module.jacobian(net, pattern=native).pattern.nnz == 9


@both
def test_products_are_taken_at_the_highest_precision(name):
    module, _, native = framework(name)
    seen, matmul = [], torch.backends.cuda.matmul

    def setting():
        return jax.config.jax_default_matmul_precision if name == "jax" else matmul.fp32_precision

    before = setting()
    module.jacobian(lambda u: seen.append(setting()) or u * u)(native(np.ones(3, np.float32)))
    assert set(seen) <= {"float32", "ieee"} and setting() == before


def test_a_full_row_that_is_there_only_at_x_is_found_in_few_products():
    jac = framework("jax")[0].jacobian(lambda u: jnp.append(u**3, jnp.where(u == 0, u, 0).sum()))
    warnings.filterwarnings("ignore", "The framework's derivative")
    assert np.allclose(jac(np.zeros(500)).toarray()[-1], 1) and jac.evaluations < 50


@pytest.mark.slow
@pytest.mark.parametrize("is_reversed", [False, True])
def test_bulky_products_are_taken_in_turn(is_reversed):
    n, random = 300, np.random.default_rng(0)
    first, second = random.normal(size=(21, 600)) / 5, random.normal(size=(600, 600)) / 25
    windows = (np.arange(n)[:, None] + np.arange(21)) % n

    def f(u):
        return jnp.tanh(jnp.tanh((square(u) if is_reversed else u)[windows] @ first) @ second)[:, 0]

    x = jnp.asarray(random.normal(size=n))
    J = framework("jax")[0].jacobian(f).freeze(x)
    assert J._ways["vjp" if is_reversed else "jvp"].endswith("in turn")
    matrix, agrees = jax.jit(J.checked)(x / 2)
    assert agrees and worst_row(dense(matrix), np.asarray(jax.jacrev(f)(x / 2))) < 1e-9
    slope = jax.grad(lambda t: J.values(t * x).sum())(1.0)
    assert np.isclose(slope, (J.values(1.00001 * x) - J.values(0.99999 * x)).sum() / 2e-5, 1e-4)
