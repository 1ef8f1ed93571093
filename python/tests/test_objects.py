"""Operators as they come, and objects that behave as Python's do."""

import copy
import doctest
import inspect
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from systems import second_difference, wave
from test_api import arrowhead, assert_close

import sparsepeel as sp

A = arrowhead(60)


def test_results_plans_errors_and_trackers_work_in_another_process(tmp_path):
    result, jac = sp.recover(A, A), sp.jacobian(np.sin)
    jac(wave(9))
    with pytest.raises(sp.PatternMismatchError) as caught:
        sp.recover(A, sparse.eye(60))
    u = np.linspace(1, 2, 60)
    low = sp.approximate(np.outer(u, u), sparse.eye(60), method="structured", budget=12)
    result.plan.save(tmp_path / "plan")
    objects = [result, sp.plan_recovery(A), sp.load_plan(tmp_path / "plan"), caught.value, jac, low]
    code = """
import pickle, sys, numpy as np
A, u, result, made, loaded, error, jac, low = pickle.load(sys.stdin.buffer)
assert result.standard_errors.max() < 1e-10 and result.plan.lower_bound == 3
for plan in (result.plan, made, loaded):
    assert abs(plan.run(2 * A).matrix - 2 * A).max() < 1e-9
assert error.result.matrix.nnz == 60 and 0 in error.suspect_rows and "pattern" in str(error)
before, x = jac.evaluations, np.linspace(1, 1.4, 9)
assert np.allclose(jac(x).toarray(), np.diag(np.cos(x)))
assert jac.evaluations == before + 4  # f(x), one colour, and the two checks of a first call
assert np.allclose(low.low_rank @ u, u * (u @ u))"""
    for each in (objects, copy.deepcopy(objects)):
        subprocess.run([sys.executable, "-c", code], input=pickle.dumps([A, u, *each]), check=True)
    assert_close(copy.copy(result).plan.run(A).matrix, A)


def test_each_field_and_keyword_of_an_operator_is_honoured():
    blocks = []

    def matmat(X):
        blocks.append(X.shape[1])
        return A @ X

    right = LinearOperator(A.shape, A.dot, dtype=float)
    only_rmatmat = LinearOperator(A.shape, A.dot, rmatmat=A.T.dot, dtype=float)
    for given, options in [
        (right, dict(rmatvec=A.T.dot)),
        (only_rmatmat, {}),
        (2 * only_rmatmat * 0.5, {}),
        (aslinearoperator(A.T).T, {}),
        (A.dot, dict(matmat=matmat, rmatmat=A.T.dot)),
    ]:
        result = sp.recover(given, A, **options)
        assert result.queries == 3
        assert_close(result.matrix, A)
    assert blocks == [1, 1]
    assert sp.recover(right.T, A.T).queries == 60

    class Stepper(LinearOperator):
        """Its attribute A is another matrix, and its product takes vectors only."""

        def __init__(self):
            super().__init__(float, A.shape)
            self.A = self.pattern = sparse.eye(60)

        def _matvec(self, x):
            assert x.ndim == 1
            return A @ x

    assert_close(sp.recover(Stepper(), A).matrix, A)
    with pytest.raises(ValueError, match="has the shape"):
        sp.recover(A, A, shape=(3, 3))
    with pytest.raises(TypeError, match="takes no rmatvec"):
        sp.recover(sp.jacobian(np.sin, wave(60)), A, rmatvec=A.dot)
    with pytest.raises(TypeError, match="not object"):
        sp.recover(A, object())


def test_single_precision_is_allowed_for():
    single = A.astype(np.float32)
    operator = LinearOperator(
        A.shape, lambda x: (single @ x.astype(np.float32)).astype(float), dtype=np.float32
    )
    for result in (sp.recover(operator, A), sp.recover(single.dot, A, dtype=np.float32)):
        assert result.accurate
        assert_close(result.matrix, A, 1e-5)
    assert_close(sp.recover(aslinearoperator(single), A).matrix, single, 1e-12)


def test_planning_shows_its_progress():
    seen = []
    sp.recover(A, A, on_planning=lambda *counts: seen.append(counts))
    plan = sp.plan_recovery(A, on_progress=lambda *counts: seen.append(counts))
    assert sum(done == total for done, total in seen) == 2 and pickle.dumps(plan)


@pytest.mark.slow
def test_a_pattern_of_jax_is_read():
    jax = pytest.importorskip("jax.experimental.sparse", reason="no JAX")
    padded = jax.BCOO.fromdense(A.toarray(), nse=A.nnz + 5)
    for pattern in (padded, jax.BCSR.fromdense(A.toarray())):
        assert sp.recover(A, pattern).matrix.nnz == A.nnz


def test_doubts_become_warnings_of_our_class():
    with pytest.warns(sp.SparsepeelWarning, match="may miss") as caught:
        path = second_difference(800) @ second_difference(800) @ second_difference(800)
        assert not sp.recover(path, path, method="paper").accurate
    assert caught[0].filename == __file__
    with pytest.warns(sp.SparsepeelWarning, match="floor"):
        sp.jacobian(lambda x: np.fft.ifft(np.fft.fft(np.sin(x))).real)(wave(100))


def test_fit_known_entries_and_complex_plans():
    D = second_difference(40)
    for basis, wanted in [(sp.bases.toeplitz(40, 3), [1, -2, 1]), ([sparse.eye(40), D], [0, 1]),
                          (sp.bases.stencil([40], [[0], [1], [-1]]), [-2, 1, 1])]:
        result = sp.fit(D.dot, basis, budget=1)
        assert np.allclose(result.coefficients, wanted) and result.standard_errors.max() < 1e-12
    ring = second_difference(40, periodic=True)
    assert_close(sp.fit(ring, sp.bases.laplacian(ring), budget=4).matrix, ring)
    known = sparse.triu(A, 1) + sparse.tril(A, -1)
    assert sp.recover(A.dot, A, known=known).queries == 1

    Z = arrowhead(60, dtype=complex)
    kinds = [(Z + Z.T.conj(), dict(hermitian=True)), (Z + Z.T, dict(symmetric=True)), (Z, {})]
    for matrix, facts in kinds:
        for plan in (sp.plan_recovery(Z, **facts), sp.plan_approximation(Z, **facts),
                     sp.recover(matrix, Z, **facts).plan):
            assert_close(plan.run(matrix, **facts).matrix, matrix)


def test_help_shows_the_keywords_and_a_notebook_a_table():
    for name in sp.__all__:
        each = getattr(sp, name)
        assert each.__doc__, name
        if inspect.isfunction(each):
            kinds = {parameter.kind for parameter in inspect.signature(each).parameters.values()}
            assert inspect.Parameter.VAR_KEYWORD not in kinds, name
    for module in (sp._api, sp._derivatives):
        failed, tried = doctest.testmod(module)
        assert tried > 0 and not failed
    result = sp.discover(A, maxQueries=20)
    result.warnings.append("<script>")
    assert "<table>" in result._repr_html_() and "&lt;script&gt;" in result._repr_html_()


def test_variances_in_mixed_units_are_each_right():
    units = 10.0 ** (np.arange(300) % 7 - 3)
    M = sparse.diags(units) @ (sparse.eye(300) - second_difference(300)) @ sparse.diags(units)
    covariance = np.linalg.inv(M.toarray())
    for options in ({}, {"scaling": np.sqrt(M.diagonal())}):
        result = sp.approximate(
            covariance, sparse.eye(300), budget=40, accuracy="entries", symmetric=True, **options
        )
        assert np.allclose(result.matrix.diagonal(), covariance.diagonal(), 1e-2, 0)


@pytest.mark.filterwarnings("ignore::sparsepeel.SparsepeelWarning")
def test_every_result_has_its_cost_its_verdict_and_its_diagnostics():
    calls = []

    def counting(work):
        return lambda x: calls.append(1) or work(x)

    S, f, x = A + A.T, counting(lambda u: u * np.roll(u, 1)), wave(60)
    times, jac = counting(S.dot), sp.jacobian(f)
    known = dict(shape=S.shape, symmetric=True)
    for call in [
        lambda: sp.recover(times, S, **known),
        lambda: sp.discover(times, **known),
        lambda: sp.plan_recovery(S, symmetric=True).run(times, **known),
        lambda: sp.approximate(times, sparse.eye(60), budget=9, **known),
        lambda: sp.fit(times, sp.bases.toeplitz(60, 3), budget=2, **known),
        lambda: sp.reconstruct(times, budget=20, positions=np.arange(60), **known),
        lambda: sp.sparsity(f, x),
        lambda: (jac(x), jac)[1],
        lambda: (jac(2 * x), jac)[1],
        lambda: (jac.f(x), calls.clear(), jac(x), jac)[-1],
    ]:
        calls.clear()
        result = call()
        assert result.total_queries == len(calls) and result.accurate in (True, False)
        assert result.warnings == [each.message for each in result.diagnostics]


def test_a_warning_has_the_code_and_the_rows_of_its_diagnostic():
    jac = sp.jacobian(lambda u: u + 1e18 * (np.arange(9) == 4), pattern=sparse.eye(9))
    with pytest.warns(sp.SparsepeelWarning) as caught:
        jac(wave(9))
    (code, message, rows), warning = jac.diagnostics[0], caught[0].message
    assert (code, rows, jac.accurate) == ("rough", (4,), False)
    assert (warning.code, str(warning)) == (code, message)
    assert pickle.loads(pickle.dumps(warning)).code == code
