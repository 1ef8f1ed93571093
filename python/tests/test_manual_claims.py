"""What the manual says of executors, engines, runtimes, patterns and types."""

import inspect
import pathlib
import pickle
import re
import subprocess
import sys
import threading
import time
import typing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sparse
from systems import second_difference, wave

import sparsepeel as sp
from sparsepeel._engine import engine
from sparsepeel._errors import in_python

ROOT = pathlib.Path(__file__).parents[2]
A = sparse.csr_matrix(second_difference(60))
pytestmark = pytest.mark.filterwarnings("ignore::sparsepeel.SparsepeelWarning")


def calls(folder):
    """Each kind of call, as a function of an operator's keywords."""
    plan = sp.plan_recovery(A, transpose=False)
    plan.save(folder / "plan")
    return {
        "recover": lambda f, **k: sp.recover(f, A, **k),
        "discover": lambda f, **k: sp.discover(f, shape=A.shape, **k),
        "run": plan.run,
        "loaded": sp.load_plan(folder / "plan").run,
        "proved": lambda f, **k: sp.approximate(f, A, budget=30, **k),
        "structured": lambda f, **k: sp.approximate(
            lambda x: f(x) + wave(60) * (wave(60) @ x), A, tolerance=1e-6, symmetric=True, **k
        ),
    }


@pytest.mark.parametrize("way", ["alone", "executor", "checkpoint"])
def test_every_field_of_a_result_survives_its_engine(way, tmp_path):
    products = []
    with ThreadPoolExecutor(2) as pool:
        for name, call in calls(tmp_path).items():
            keywords = {"executor": {"executor": pool}, "checkpoint": {way: tmp_path / f"{name}2"}}
            errors = call(A.dot).standard_errors
            result = call(lambda x: products.append(1) or A @ x, **keywords.get(way, {}))
            engine().stop()
            copy = pickle.loads(pickle.dumps(result))
            for each in (result, copy):
                engine().stop()
                assert abs(each.standard_errors - errors).max() == 0, name
                assert (each.low_rank is None) == (name != "structured")
                if name != "discover":
                    plan = each.plan
                    engine().stop()
                    assert abs(plan.run(A).matrix - A).max() < 1e-9
            assert len(products) == result.total_queries
            products.clear()


def test_types_declare_every_field(tmp_path):
    results = [call(A.dot) for call in calls(tmp_path).values()]
    results += [
        sp.recover(A, sparse.eye(60), mend=True),
        sp.approximate(A, A, method="joint", budget=9),
        sp.fit(A, sp.bases.toeplitz(60, 3), budget=3),
        sp.sparsity(lambda x: np.fft.ifft(np.fft.fft(x * x)).real, wave(60) + 2),
        sp.reconstruct(A, budget=20, graph=A, symmetric=True),
        sp.plan_recovery(A),
        sp.plan_approximation(A),
        sp.jacobian(np.sin),
    ]
    for each in results:
        declared = {*typing.get_type_hints(type(each)), *dir(type(each))}
        assert [name for name in vars(each) if name[0] != "_" and name not in declared] == []


@pytest.mark.parametrize("shape", [(8, 8), (5, 9), (9, 5)])
def test_stored_zeros_count_in_every_format(shape):
    full = sparse.diags([1.0, 2.0, 3.0], [-1, 0, 2], shape=shape).tocsr()
    given = sparse.diags([1.0, 0.0, 3.0], [-1, 0, 2], shape=shape)
    assert given.format == "dia" and abs(sp.recover(full, given).matrix - full).max() < 1e-12
    assert sp.plan_recovery(given).pattern.nnz == full.nnz


def test_a_checkpoint_of_other_queries_is_refused_before_any_product(tmp_path):
    places = np.array(list(np.ndindex(6, 10)), float)
    options = dict(shape=A.shape, symmetric=True, budget=20, checkpoint=tmp_path)
    first = sp.reconstruct(A.dot, positions=places, **options)
    again = sp.reconstruct(pytest.fail, positions=places, **options)
    assert np.array_equal(again.matrix, first.matrix)
    moved = places + 1e-6 * np.random.default_rng(0).normal(size=places.shape)
    with pytest.raises(sp.SparsepeelError, match="occupied by the products of other queries"):
        sp.reconstruct(pytest.fail, positions=moved, **options)


def test_a_tracker_takes_concurrency_and_reports_its_progress():
    running, most, reports, lock = [0], [0], [], threading.Lock()

    def f(x):
        with lock:
            running[0] += 1
            most[0] = max(most[0], running[0])
        time.sleep(0.01)
        with lock:
            running[0] -= 1
        return A @ x

    with ThreadPoolExecutor(8) as pool:
        for keywords in [{}, {"executor": pool, "concurrency": 2}]:
            jac = sp.jacobian(f, pattern=A, on_progress=lambda *p: reports.append(p), **keywords)
            assert abs(jac(wave(60)) - A).max() < 1e-6
            assert reports[-1] == (jac.total_queries,) * 2
    assert most[0] == 2


def shifted_squares(u):
    return u**2 + np.roll(u, 1)


@pytest.mark.slow
def test_a_tracker_survives_a_restart_of_dask_and_the_loss_of_a_worker():
    distributed = pytest.importorskip("distributed", reason="Dask's distributed is not installed")
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        jac = sp.jacobian(shifted_squares, executor=client)
        first = jac(np.ones(30))

        def lose_the_holder():
            client.restart_workers(list(*client.who_has([jac._workers._shipment]).values()))

        for mishap in [client.restart, lose_the_holder]:
            mishap()
            assert abs(jac(np.ones(30)) - first).max() < 1e-6


def test_the_runtime_is_found_through_the_module_deno(tmp_path):
    """A stand-in takes the place of the package, and has its one function."""
    (tmp_path / "deno.py").write_text(f"def find_deno_bin(): return {sp._runtime.command()[0]!r}")
    code = "import sparsepeel, numpy; print(sparsepeel.discover(numpy.eye(9)).matrix.nnz)"
    env = {"PATH": "", "HOME": str(tmp_path), "PYTHONPATH": f"{tmp_path}:{ROOT / 'python'}"}
    assert subprocess.check_output([sys.executable, "-c", code], env=env) == b"9\n"


@pytest.mark.slow
@pytest.mark.parametrize("is_fixed", [False, True])
def test_the_molecule_guide_is_safe_with_executors(is_fixed, tmp_path):
    pytest.importorskip("ase", reason="no ASE")
    guide = (ROOT / "docs/guides/molecule.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", guide, re.S)
    fixing = "import ase.constraints as c\natoms.set_constraint(c.FixAtoms([0, 5]))\n"
    (tmp_path / "guide.py").write_text(blocks[0] + is_fixed * fixing + "".join(blocks[1:]) + """
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
assert abs(result.matrix - plain).max() < 0.02 * abs(plain).max()
for kind in ThreadPoolExecutor, ProcessPoolExecutor:
    with kind(4) as pool:
        again = sparsepeel.reconstruct(
            H, positions=places, budget=48, known_products=(rigid, None), soft_modes=4,
            executor=pool,
        )
    assert np.array_equal(again.matrix, result.matrix)
""")
    subprocess.run([sys.executable, "guide.py"], cwd=tmp_path, check=True, capture_output=True)


# Names of the language and of other libraries.
FOREIGN = {"await", "rgb", "where", "A.tocsr"}
# The folders and files whose messages do not reach Python.
NOT_IN_PYTHON = {"display", "experiments", "paper", "io", "cli", "pattern.ts"}
# The strings of these files are programs for a worker and for a browser.
SCRIPTS = {"workers.ts", "notebook.ts"}


def advice_in(file):
    """The calls and the names in backquotes that the strings of a source file recommend."""
    comments = r'/\*\*.*?\*/|^\s*(//|#).*?$|""".*?"""'
    source = re.sub(comments, "", file.read_text(), flags=re.S | re.M)
    strings = re.findall(r'"(?:[^"\\\n]|\\.)*"|\'(?:[^\'\\\n]|\\.)*\'|`(?:[^`\\]|\\.)*`', source)
    text = " ".join(re.sub(r"\$\{[^{}]*\}", "", each[1:-1]) for each in strings).replace("\\`", "`")
    calls = re.findall(r"(?<= )([a-z][\w.]*\(\))(?![.\w]\w)", text)
    return {*calls, *re.findall(r"`([a-z]\w*)(?:[:=][^`]*)?`", text)}


def lacking(sources, known, spell):
    names = {spell(name).removesuffix("()") for names in sources.values() for name in names}
    return sorted(names - known - FOREIGN)


def test_every_call_and_option_that_a_message_recommends_exists():
    files = [file for file in (ROOT / "lib").rglob("*.ts") if file.name not in SCRIPTS]
    sources = {file: advice_in(file) for file in files}
    assert sum(map(len, sources.values())) > 30
    entries = (ROOT / "core.ts").read_text() + (ROOT / "mod.ts").read_text()
    exported = set(re.findall(r"\w+", entries))
    for file in sources:
        for body in re.findall(r"^export interface .*?^}", file.read_text(), re.S | re.M):
            exported |= set(re.findall(r"^  (?:readonly )?(\w+)\??[:(<]", body, re.M))
    assert lacking(sources, exported, str) == []

    known = {"Plan.run", "freeze", *dir(sp), *dir(sp.Tracker), *sp.Result.__annotations__}
    for call in filter(inspect.isfunction, vars(sp).values()):
        known |= inspect.signature(call).parameters.keys()
    sources |= {file: advice_in(file) for file in (ROOT / "python/sparsepeel").glob("*.py")}
    reaching = {
        file: names for file, names in sources.items()
        if not NOT_IN_PYTHON & set(file.relative_to(ROOT).parts)
    }
    assert lacking(reaching, known, in_python) == []
