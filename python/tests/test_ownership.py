"""What the user is handed is the user's own, and survives what happens later."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sparse
import scipy.sparse.linalg
from systems import wave

import sparsepeel as sp
from sparsepeel._engine import engine
from sparsepeel._held import ask

A = sparse.diags([1.0, 2.0], [0, 1], (6, 6), "csr")
BAND = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], (6, 6), "csr")


def test_a_residual_is_not_overwritten_by_the_next_jacobian():
    out = np.empty(500)

    def f(u):
        out[:] = 3 * u + u**3 - np.roll(u, 1) - np.roll(u, -1) - 1
        return out

    jac, u = sp.jacobian(f), np.zeros(500)
    for _ in range(10):
        residual = jac.f(u)
        u = u - scipy.sparse.linalg.spsolve(jac(u), residual)
    assert abs(f(u)).max() < 1e-14


def test_no_two_matrices_share_their_arrays():
    result = sp.recover(A, BAND)
    result.matrix.eliminate_zeros()
    assert result.standard_errors.nnz == 16
    result.standard_errors.eliminate_zeros()
    assert abs(pickle.loads(pickle.dumps(result)).matrix - A).max() == 0
    jac = sp.jacobian(A.dot, pattern=BAND)
    handed = [jac(wave(6)), jac(wave(6)), jac.pattern, jac.varying, result.matrix,
              result.standard_errors, result.plan.pattern, result.plan.run(A).matrix, BAND]
    arrays = [part for each in handed for part in (each.data, each.indices, each.indptr)]
    assert not any(np.shares_memory(a, b) for k, a in enumerate(arrays) for b in arrays[:k])


def test_options_are_kept_as_they_were_given():
    def f(x):
        assert (x <= 1).all()
        return x * x

    x, upper, value = np.ones(6), np.ones(6), np.ones(6)
    jac = sp.jacobian(f, pattern=sparse.eye(6), bounds=(0, upper))
    operator = sp.jacobian(f, x, bounds=(0, upper), value=value)
    upper[:], value[:] = 5, 7
    assert np.allclose(jac(x).diagonal(), 2)
    assert np.allclose(sp.recover(operator, sparse.eye(6)).matrix.diagonal(), 2)


def test_a_round_that_has_failed_does_not_go_on():
    x, started = wave(200), []

    def f(u):
        if (u != x).any():
            started.append(1)
            time.sleep(0.02)
            if len(started) == 1:
                raise OverflowError
        return u * u.sum()

    with ThreadPoolExecutor(1) as pool, pytest.raises(OverflowError):
        sp.jacobian(f, pattern=np.ones((200, 200)), executor=pool)(x)
    assert len(started) < 100


def test_a_new_pattern_frees_the_old_one():
    jac = sp.jacobian(A.dot, pattern=BAND)
    jac(wave(6))
    handle = jac._handle
    jac.pattern = A
    with pytest.raises(ValueError, match="no object with the handle"):
        ask("varying", handle=handle)
    assert jac(wave(6)).nnz == A.nnz


def test_an_interrupt_keeps_earlier_results_and_leaves_a_tracker_as_it_was():
    result, pid, calls = sp.recover(A, A), engine().process.pid, []

    def f(x):
        calls.append(1)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return A @ x

    with pytest.raises(KeyboardInterrupt):
        (jac := sp.jacobian(f))(wave(6))
    assert jac.pattern is None and abs(jac(wave(6)) - A).max() < 1e-6
    # A Ctrl-C while the engine is planning.
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        sp.plan_recovery(sparse.random(3000, 3000, 0.01, random_state=0), effort="high")
    signal.signal(signal.SIGINT, handler)
    assert result.standard_errors.nnz == A.nnz and result.plan.queries == result.queries
    assert engine().process.pid == pid


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_can_be_forked_while_another_thread_is_in_the_tracker():
    x, inside, done = wave(50), threading.Event(), threading.Event()

    def f(u):
        if threading.current_thread().name == "solver" and (u != x).any():
            inside.set()
            done.wait(60)
        return u**3

    jac = sp.jacobian(f, pattern=sparse.eye(50))
    (solver := threading.Thread(target=jac, args=(x,), name="solver")).start()
    inside.wait()
    (child := multiprocessing.get_context("fork").Process(target=jac, args=(x,))).start()
    child.join(30)
    code = child.exitcode
    child.kill()
    done.set()
    solver.join()
    assert code == 0


def test_with_an_executor_no_value_is_taken_here():
    threads = set()

    def f(u):
        threads.add(threading.current_thread())
        return u * u

    with ThreadPoolExecutor(1) as pool:
        assert np.allclose(sp.jacobian(f, executor=pool)(np.ones(9)).diagonal(), 2)
    assert threading.current_thread() not in threads


def test_vectorized_products_take_a_round_in_one_call():
    shapes = []

    def times(x, V):
        shapes.append((x.shape, V.shape))
        return x[:, None] * (BAND @ V)

    jac = sp.jacobian(jvp=times, pattern=BAND, vectorized=True, check=False)
    for x in (wave(6), 2 * wave(6)):
        assert abs(jac(x) - sparse.diags(x) @ BAND).max() < 1e-15
    assert shapes == [((6,), (6, 4)), ((6,), (6, 3))]


@pytest.mark.parametrize("jvp", [lambda x, v: x * v, lambda x, v: v + np.roll(v, 1)])
def test_products_that_are_not_vectorized_still_serve_beside_an_f_that_is(jvp):
    x = wave(6)
    exact = np.array([jvp(x, v) for v in np.eye(6)]).T
    with pytest.warns(sp.SparsepeelWarning, match="one by one") as caught:
        J = (jac := sp.jacobian(lambda X: X, jvp=jvp, pattern=exact, vectorized=True))(x)
    assert caught[0].message.code == jac.diagnostics[0].code == "unbatched"
    assert abs(J - exact).max() < 1e-15
