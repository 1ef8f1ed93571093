"""The engine never hangs, and never outlives what it serves."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sparse
from systems import second_difference, wave

import sparsepeel as sp
from sparsepeel._engine import engine

A = second_difference(50)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
    return state.strip()[:1] not in (b"", b"Z")


STRESS = """
import concurrent.futures, numpy as np, scipy.sparse, sparsepeel
sparsepeel._runtime.PIPE_BYTES = 4096
n = 2**20
A = scipy.sparse.diags([1.0, 2.0, 3.0], [-1, 0, 1], (n, n), "csr")
small = scipy.sparse.eye(3, format="csr")
plan = sparsepeel.plan_recovery(small)
def nested(x):
    assert plan.run(small).accurate
    return A @ x
with concurrent.futures.ThreadPoolExecutor(3) as pool:
    for multiply, options in [
        (A.dot, dict(concurrency=3)),
        (nested, dict(concurrency=3)),
        (nested, dict(executor=pool, on_progress=lambda done, total: plan.run(small))),
    ]:
        result = sparsepeel.recover(multiply, A, method="coloring", **options)
        assert abs(result.matrix - A).max() == 0
J = sparsepeel.jacobian(A.dot, pattern=A)(np.ones(n))
assert abs(J - A).max() < 1e-6
"""


@pytest.mark.slow
def test_vectors_of_8_mb_pass_through_pipes_of_4_kib():
    subprocess.run([sys.executable, "-c", STRESS], check=True, timeout=240)


@pytest.mark.slow
def test_an_engine_ends_with_its_thread_and_what_it_made_lives_on():
    pids, made = [], []

    def work():
        made.append(sp.recover(A, A))
        pids.append(engine().process.pid)

    for _ in range(50):
        threads = [threading.Thread(target=work) for _ in range(2)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert len(set(pids)) == 100 and not any(map(is_running, pids))
    assert made[0].standard_errors.max() < 1e-12
    assert abs(made[0].plan.run(2 * A).matrix - 2 * A).max() < 1e-12
    jac = sp.jacobian(A.dot)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(jac, wave(50)).result()
    assert abs(jac(wave(50)) - A).max() < 1e-6


@pytest.mark.slow
def test_a_busy_engine_ends_with_its_parent():
    code = """
import scipy.sparse, sparsepeel
print(sparsepeel._engine.engine().process.pid, flush=True)
sparsepeel.plan_recovery(scipy.sparse.random(3000, 3000, 0.01, random_state=0), effort="high")"""
    child = subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE)
    pid = int(child.stdout.readline())
    time.sleep(3)
    assert child.poll() is None
    child.kill()
    child.wait()
    deadline = time.monotonic() + 20
    while is_running(pid):
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_starts_its_own_engine():
    code = """
import os, scipy.sparse, sparsepeel
from sparsepeel._engine import engine
A = scipy.sparse.eye(9, format="csr")
plan, pid = sparsepeel.plan_recovery(A), engine().process.pid
if (child := os.fork()) == 0:
    os._exit(not (plan.run(A).accurate and engine().process.pid != pid))
assert os.waitpid(child, 0)[1] == 0 and plan.run(A).accurate and engine().process.pid == pid"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)


def test_a_closed_pipe_as_windows_reports_it_is_an_engine_error(monkeypatch):
    def invalid(*_):
        raise OSError(22, os.strerror(22))

    with monkeypatch.context() as patch:
        patch.setattr(sp._engine, "write_frame", invalid)
        with pytest.raises(sp.EngineError, match="has died"):
            sp.recover(A, A)
    assert np.allclose(sp.recover(A, A).matrix.toarray(), A.toarray())


class Heavy:
    """Counts how often it is pickled."""

    pickles = 0

    def __init__(self, matrix):
        self.matrix = matrix

    def __call__(self, x):
        return self.matrix @ x

    def __reduce__(self):
        Heavy.pickles += 1
        return Heavy, (self.matrix,)


@pytest.mark.slow
def test_dask_gets_the_operator_once():
    distributed = pytest.importorskip("distributed", reason="Dask's distributed is not installed")
    band = sparse.diags(range(1, 16), range(-7, 8), (200, 200), "csr", float)
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert abs(sp.recover(Heavy(band), band, executor=client).matrix - band).max() < 1e-12
        assert Heavy.pickles <= 2
        model = Heavy(band)
        jac = sp.jacobian(model, pattern=band, executor=client)
        shipments = set()
        for k in (1, 2, 3):
            assert abs(jac(k * wave(200)) - band).max() < 1e-5
            shipments.add(jac._workers._shipment.key)
        assert len(shipments) == 1
        # The workers get the function again once it has changed.
        model.matrix = 2 * band
        assert abs(jac(wave(200)) - 2 * band).max() < 1e-5


@pytest.mark.parametrize("name, said", [
    ("node", "v18.19.0"), ("deno", "deno 1.46.3 (stable)"), ("deno", "deno 2.2.15 (stable)")
])
def test_a_runtime_that_is_too_old_is_named(name, said, tmp_path, monkeypatch):
    (old := tmp_path / name).write_text(f"#!/bin/sh\necho '{said}'\n")
    old.chmod(0o755)
    monkeypatch.setenv("SPARSEPEEL_RUNTIME", str(old))
    message = r"needs Deno 2.3 or Node 20, but .* is (Node 18|Deno 1|Deno 2.2)"
    with pytest.raises(sp.EngineError, match=message):
        sp._runtime.command()
