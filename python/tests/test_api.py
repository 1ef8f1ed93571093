import concurrent.futures
import os
import re
import signal
import subprocess
import sys
import time
import traceback
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from scipy.sparse.linalg import LinearOperator, splu

import sparsepeel as sp
from sparsepeel._engine import engine

ROOT = Path(__file__).parents[2]


def arrowhead(n, seed=0, dtype=float):
    random = np.random.default_rng(seed)
    A = sparse.lil_array((n, n), dtype=dtype)
    A.setdiag(1)
    A[0, :] = A[:, [0]] = 1
    A = sparse.csr_array(A)
    A.data = random.uniform(1, 2, A.nnz) * (np.exp(5j * random.random(A.nnz)) if dtype is complex
                                            else 1)
    return A


def counted(A):
    calls = []
    return calls, LinearOperator(
        A.shape,
        lambda x: calls.append(x.ndim) or A @ x,
        lambda y: calls.append(y.ndim) or A.conj().T @ y,
        dtype=A.dtype,
    )


def assert_close(B, A, tolerance=1e-9):
    assert isinstance(B, sparse.csr_array) and abs(B - A).max() <= tolerance * abs(A).max()


def test_the_readme_runs():
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    names = {}
    exec(code, names)
    assert names["fit"].cost < 1e-15


def test_every_kind_of_operator_and_pattern():
    A = arrowhead(200)
    calls, operator = counted(A)
    result = sp.recover(operator, A)
    assert (result.queries, result.check_queries, calls) == (3, 1, [1] * 4)
    assert result.standard_errors.max() < 1e-10 and result.plan.lower_bound == 3
    for given in (A, A.toarray(), sparse.coo_matrix(A), 2 * operator - operator):
        assert_close(sp.recover(given, (A.toarray() != 0).tolist()).matrix, A)
    assert sp.recover(LinearOperator(A.shape, A.dot, dtype=float), A).queries == 200
    assert sp.recover(A.dot, A, rmatvec=A.T.dot).queries == 3
    assert_close(sp.discover(A.dot, shape=A.shape, rmatvec=A.T.dot, max_queries=7).matrix, A)
    single = sp.recover(lambda x: (A @ x).astype(np.float32), A, rmatvec=A.T.dot)
    assert_close(single.matrix, A, 1e-4)


def test_plans_are_reused_saved_and_outlive_the_engine(tmp_path):
    plan = sp.plan_recovery(arrowhead(50))
    plan.save(tmp_path / "plan")
    engine().stop()
    seen = []
    for seed, each in enumerate([plan, plan, sp.load_plan(tmp_path / "plan")]):
        A = arrowhead(50, seed)
        assert_close(each.run(A, on_progress=lambda *counts: seen.append(counts)).matrix, A)
    assert seen[-1] == (4, 4)


def test_approximation_of_an_inverse():
    M = sparse.diags([-1, 4, -1], [-1, 0, 1], (300, 300), "csc", float)
    result = sp.approximate(splu(M).solve, sparse.eye(300), tolerance=1e-8, graph=M, symmetric=True)
    assert np.allclose(result.matrix.diagonal(), np.linalg.inv(M.toarray()).diagonal(), 1e-7, 0)
    assert result.structure["decay"] and result.queries < 40 and result.low_rank is None
    u = np.linspace(1, 2, 300)
    for symmetric in (True, False):
        result = sp.approximate(
            np.outer(u, u), M, method="structured", budget=20, symmetric=symmetric
        )
        assert np.allclose(result.low_rank @ u, u * (u @ u))


def test_complex_and_hermitian_values():
    A = arrowhead(100, dtype=complex)
    for matrix, options, count in [(A, {}, 3), (A + A.T.conj(), {"hermitian": True}, 2),
                                   (A + A.T, {"symmetric": True}, 2)]:
        calls, operator = counted(matrix)
        result = sp.recover(operator, A, **options)
        assert_close(result.matrix, matrix)
        assert (result.queries, len(calls)) == (count, count + 1)
        assert_close(sp.approximate(matrix, A, **options).matrix, matrix)
    assert_close(sp.plan_recovery(A).run(A).matrix, A)
    with pytest.raises(TypeError, match="real operator"):
        sp.discover(A)
    with pytest.raises(TypeError, match="dtype=complex"):
        sp.recover(A.dot, A)


def test_errors_are_typed_and_the_users_own_keep_their_traceback():
    A = arrowhead(60)
    with pytest.raises(sp.PatternMismatchError, match="mend=True") as caught:
        sp.recover(A, sparse.eye(60))
    assert 0 in caught.value.suspect_rows and caught.value.result.matrix.nnz == 60
    with pytest.raises(sp.TransposeMismatchError):
        sp.recover(A.dot, A, rmatvec=A.dot)
    with pytest.raises(sp.NotSparseError):
        sp.discover(np.random.default_rng(0).random((80, 80)))
    with pytest.raises(sp.OperatorError, match="NaN"):
        sp.recover(lambda x: x * np.nan, A)
    with pytest.raises(ValueError, match="max_queries must be"):
        sp.discover(A, max_queries=0)

    def broken(x):
        raise KeyError("mine")

    for call in (lambda: sp.recover(broken, A), lambda: sp.sparsity(broken, [1.0])):
        with pytest.raises(KeyError, match="mine") as mine:
            call()
        assert traceback.extract_tb(mine.value.__traceback__)[-1].name == "broken"
    # A function may itself call the library.
    assert_close(sp.recover(lambda x: sp.recover(A, A).matrix @ x, A, rmatvec=A.T.dot).matrix, A)


def bratu(u, load=1.0):
    return 2 * u - np.r_[0, u[:-1]] - np.r_[u[1:], 0] - load * np.exp(u) / 400


def test_derivatives_at_a_point():
    x = np.linspace(0, 1, 80)
    wanted = sparse.diags([-1, 2 - np.exp(x) / 400, -1], [-1, 0, 1], (80, 80), "csr")
    found = sp.sparsity(bratu, x, bounds=(0, np.inf))
    assert found.pattern.nnz == 238 and found.evaluations < 80
    assert_close(sp.recover(sp.jacobian(bratu, x, bounds=(0, 1)), found).matrix, wanted, 1e-6)
    result = sp.recover(sp.hessian(x=x, hvp=lambda x, v: wanted @ v), wanted)
    assert result.queries == 2 and sp.recover(sp.hessian(bratu, x), wanted).accurate
    assert_close(result.matrix, wanted)


def test_scipy_takes_our_jacobian_with_no_pattern():
    n, calls = 200, []
    pattern = sparse.diags([1, 1, 1], [-1, 0, 1], (n, n))

    def f(u, load):
        calls.append(1)
        return bratu(u, load) + u

    jac = sp.jacobian(f)
    ours = least_squares(f, np.zeros(n), jac, args=(300.0 / 4,), xtol=1e-12)
    assert jac.evaluations == len(calls) - ours.nfev
    theirs = least_squares(f, np.zeros(n), jac_sparsity=pattern, args=(300.0 / 4,), xtol=1e-12)
    assert np.allclose(ours.x, theirs.x, atol=1e-7) and ours.cost < 1e-14

    def rate(t, u):
        return -4000 * bratu(u, 0.01) - u**3

    ours, theirs = (
        solve_ivp(rate, (0, 1), np.ones(n), "BDF", rtol=1e-8, atol=1e-10, **options)
        for options in ({"jac": sp.jacobian(rate)}, {"jac_sparsity": pattern})
    )
    assert ours.success and np.allclose(ours.y[:, -1], theirs.y[:, -1], atol=1e-6)


def test_a_pattern_that_changes_is_mended():
    jac = sp.jacobian(lambda u: u**2 + (np.roll(u, 1) if u[0] > 50 else 0))
    assert [jac(np.full(100, value)).nnz for value in (1.0, 100.0, 101.0)] == [100, 200, 200]


class Logged:
    """Notes each product in a file. If `victim` is given, the process that makes that one dies."""

    def __init__(self, A, path, victim=None):
        self.A, self.path, self.victim = A, path, victim

    def __call__(self, x):
        time.sleep(0.1)
        done = len(self.path.read_text().split()) if self.path.exists() else 0
        if self.victim and done >= self.victim and not self.path.with_name("killed").exists():
            self.path.with_name("killed").touch()
            time.sleep(5)  # Until the products that this worker has finished are fetched.
            os.kill(os.getpid(), signal.SIGKILL)
        with self.path.open("a") as log:
            log.write(f"{os.getpid()}:{hash(tuple(x))}\n")
        return self.A @ x


BAND = sparse.csr_array(sparse.diags(range(1, 16), range(-7, 8), (200, 200), dtype=float))


def test_products_spread_over_processes(tmp_path):
    with concurrent.futures.ProcessPoolExecutor(2) as executor:
        result = sp.recover(Logged(BAND, tmp_path / "log"), BAND, executor=executor)
    assert_close(result.matrix, BAND)
    assert len({line.split(":")[0] for line in (tmp_path / "log").read_text().split()}) == 2


@pytest.mark.slow
def test_a_dask_worker_that_is_killed_loses_no_finished_product(tmp_path):
    distributed = pytest.importorskip("distributed", reason="Dask's distributed is not installed")
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        result = sp.recover(Logged(BAND, tmp_path / "log", 8), BAND, executor=client)
    assert_close(result.matrix, BAND)
    made = [line.split(":")[1] for line in (tmp_path / "log").read_text().split()]
    assert (tmp_path / "killed").exists() and len(made) == len(set(made)) == 16


def test_an_engine_that_dies_or_is_missing_gives_an_error(monkeypatch):
    with pytest.raises(sp.EngineError, match="has died"):
        sp.recover(lambda x: engine().process.kill() or x, BAND)
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")
        patch.delenv("SPARSEPEEL_RUNTIME", False)
        with pytest.raises(sp.EngineError, match="needs Deno 2.3 or Node 20"):
            sp.recover(BAND, BAND)
    assert_close(sp.recover(BAND, BAND).matrix, BAND)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupt_leaves_no_process(how):
    code = """
import time, sparsepeel
def slow(x):
    print(sparsepeel._engine.engine().process.pid, flush=True)
    time.sleep(60)
sparsepeel.recover(slow, [[1]])"""
    child = subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    pid = child.stdout.readline().decode().strip()
    child.send_signal(how)
    child.wait(20)
    for _ in range(100):
        state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True).stdout
        if state.strip()[:1] in (b"", b"Z"):
            return
        time.sleep(0.1)
    pytest.fail("The engine is still running")
