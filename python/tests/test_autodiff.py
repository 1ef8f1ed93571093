"""The derivatives of JAX and PyTorch functions, against each framework's own dense ones."""

import importlib
import pickle
import subprocess
import sys

import numpy as np
import pytest
from autodiff_problems import PROBLEMS
from scipy.optimize import least_squares

import sparsepeel as sp

jax = pytest.importorskip("jax", reason="no JAX")
torch = pytest.importorskip("torch", reason="no PyTorch")
jax.config.update("jax_enable_x64", True)
pytestmark = [
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
    pytest.mark.filterwarnings("error::sparsepeel.SparsepeelWarning"),
    pytest.mark.filterwarnings("ignore:The vjp is not finite:sparsepeel.SparsepeelWarning"),
]
both = pytest.mark.parametrize("name", ["jax", "torch"])


def framework(name):
    """Our module, the framework's arrays, and its way to make them of NumPy's."""
    module = importlib.import_module(f"sparsepeel.{name}")
    xp, array = (jax.numpy, jax.numpy.asarray) if name == "jax" else (torch, torch.from_numpy)
    return module, xp, lambda tree: jax.tree.map(array, tree)


def dense_derivative(name, f, x, is_cost):
    """Its blocks are in the order of the leaves: of the outputs, and within those of the inputs."""
    tools = jax if name == "jax" else torch.func
    blocks = jax.tree.leaves((tools.hessian if is_cost else tools.jacfwd)(f)(x))
    sizes = [int(np.prod(leaf.shape)) for leaf in jax.tree.leaves(x)]
    return np.block([
        [np.asarray(block).reshape(-1, size) for block, size in zip(blocks[k:], sizes)]
        for k in range(0, len(blocks), len(sizes))
    ])


def worst_row(J, exact):
    return (np.linalg.norm(J - exact, axis=1) / np.linalg.norm(exact, axis=1)).max()


@both
@pytest.mark.parametrize("dtype, tolerance", [(np.float64, 1e-9), (np.float32, 1.2e-4)])
@pytest.mark.parametrize(
    "problem, most",
    dict(field=13, chain=6, bundle=12, network=27, branches=40, tree=6).items(),
)
@pytest.mark.slow
def test_one_call_gives_the_dense_result(name, dtype, tolerance, problem, most):
    module, xp, native = framework(name)
    f, start, is_cost = PROBLEMS[problem](xp, 256, dtype)
    tracker = (module.hessian if is_cost else module.jacobian)(f)
    for k in range(4):
        x = native(jax.tree.map(lambda leaf: leaf * dtype(1 + 0.01 * k), start))
        before, J = tracker.evaluations, tracker(x)
        assert tracker.accurate
        if k % 3 == 0:
            assert worst_row(J.toarray(), dense_derivative(name, f, x, is_cost)) < tolerance
    assert tracker.evaluations - before <= most


@both
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.slow
def test_least_squares_runs_to_its_end(name, dtype):
    module, xp, _ = framework(name)
    f, start, _ = PROBLEMS["bundle"](xp, 200, dtype)
    seen = module.jacobian(f).f(start).astype(dtype).reshape(-1, 2)

    def misfit(x):
        """The solver's x is in doubles, whatever the function computes in."""
        if name == "jax":
            return f(x.astype(dtype)) - seen
        return f(x.to(getattr(torch, dtype.__name__))) - torch.from_numpy(seen)

    jac, guess = module.jacobian(misfit), start * (1 + 0.01 * np.cos(np.arange(len(start))))
    fit = least_squares(jac.f, guess, jac, x_scale="jac", max_nfev=100)
    assert fit.success and fit.cost < 1e-7 * np.sum(jac.f(guess) ** 2)


@both
def test_further_arguments_and_the_native_format(name):
    module, xp, native = framework(name)

    def f(power, a, b, *, gain):
        return gain * a**power + xp.roll(b, 1)

    jac = module.jacobian(f, argnums=(1, 2), format="native")
    a, b = native((np.arange(1, 5, dtype=np.float32), np.ones(4, np.float32)))
    for power, gain in [(2, 1.0), (3, 1.0), (3, 0.5)]:
        J = jac(power, a, b, gain=gain)
        matrix = J.todense() if name == "jax" else J.to_dense()
        slopes = gain * power * np.arange(1, 5) ** (power - 1)
        assert np.allclose(matrix, np.hstack([np.diag(slopes), np.roll(np.eye(4), 1, 0)]))
        assert J.dtype == a.dtype
    assert type(J).__name__ == "BCOO" if name == "jax" else J.layout == torch.sparse_csr


@both
def test_bad_input_names_its_cause(name):
    module, xp, native = framework(name)
    x = native(np.ones(3))
    with pytest.raises(TypeError, match="inside jit, grad or vmap"):
        transform = jax.jit if name == "jax" else torch.func.grad
        transform(lambda x: module.jacobian(xp.sin)(x).sum())(x)
    with pytest.raises(TypeError, match="float32 or float64, but some are int64"):
        module.jacobian(xp.sin)(native(np.arange(3)))
    with pytest.raises(TypeError, match="scalar cost, but it has 3 values"):
        module.hessian(xp.sin)(x)
    with pytest.raises(TypeError, match="Unknown option scheme"):
        module.jacobian(xp.sin, scheme="central")


@both
def test_a_branch_that_is_undefined_in_reverse_mode_is_named(name):
    module, xp, native = framework(name)
    f, x, _ = PROBLEMS["branches"](xp, 100, np.float64)
    with pytest.warns(sp.SparsepeelWarning, match="vjp is not finite in column"):
        module.jacobian(f)(native(x))


def cube(x):
    return x**3


def test_jax_compiles_once_and_serves_what_it_cannot_compile():
    module, traces = framework("jax")[0], []

    def f(x, t):
        traces.append(1)
        return t * x**3 - jax.numpy.roll(x, 1)

    jac = module.jacobian(f)
    for t in np.linspace(1, 2, 10).tolist():
        assert np.allclose(jac(np.full(50, t), t).diagonal(), 3 * t**3)
    assert len(traces) <= 4

    class Model:
        gain = 1.0

    model, jac = Model(), module.jacobian(lambda x, model: model.gain * x)
    with pytest.warns(sp.SparsepeelWarning, match="cannot be compiled"):
        jac(np.ones(3), model)
    assert jac.diagnostics[0].code == "uncompiled"
    model.gain = 2.0
    assert np.allclose(jac(np.ones(3), model).diagonal(), 2)
    with pytest.warns(sp.SparsepeelWarning, match="cannot be compiled"):
        assert module.jacobian(lambda x: x * x if x[0] > 0 else x)(np.ones(3))[1, 1] == 2
    (jac := module.jacobian(cube))(np.ones(3))
    assert pickle.loads(pickle.dumps(jac))(np.full(3, 2.0))[0, 0] == 12


def test_a_batched_function_may_round_otherwise_than_a_single_one():
    f = jax.jit(jax.vmap(lambda x: x**3 - jax.numpy.roll(x, 1), 1, 1))
    jac = sp.jacobian(f, vectorized=True)
    assert jac(np.random.default_rng(0).normal(size=2000)).nnz == 4000 and jac.evaluations <= 75


def test_neither_framework_is_imported_unasked():
    code = "import sys, sparsepeel; assert not {'jax', 'torch'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)
