"""Whole matrices from Python."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sparse

import sparsepeel as sp

PLACES = np.arange(80.0)
GAPS = abs(PLACES[:, None] - PLACES)
A = np.cos(np.outer(PLACES, PLACES)) * np.exp(-GAPS)
SHARED = Path(__file__).parents[3] / "shared/reconstruct"


def error(B, exact):
    return np.linalg.norm(B - exact) / np.linalg.norm(exact)


def test_every_way_to_give_distances_gives_the_same_matrix():
    first, *others = (
        sp.reconstruct(A, symmetric=True, budget=24, **way) for way in [
            dict(positions=PLACES), dict(distance=GAPS), dict(distance=lambda i, j: j - i),
            dict(graph=sparse.eye(80, k=1)),
        ]
    )
    assert error(first.matrix, A) < 1e-4 and first.queries == 24
    assert all(np.array_equal(first.matrix, other.matrix) for other in others)
    assert (abs(first.matrix - A) <= 2 * first.standard_errors).mean() > 0.85
    assert np.allclose(first.decay.distances[:3], [0, 1, 2]) and "queries=24" in repr(first)
    assert np.array_equal(pickle.loads(pickle.dumps(first)).matrix, first.matrix)


def test_an_executor_and_a_checkpoint_ask_nothing_twice(tmp_path):
    made, progress = [], []

    def multiply(x):
        if len(made) == 9 and not progress:
            raise MemoryError
        made.append(1)
        return A @ x

    options = dict(shape=A.shape, symmetric=True, positions=PLACES, budget=24, soft_modes=2,
                   checkpoint=tmp_path / "run")
    with pytest.raises(MemoryError):
        sp.reconstruct(multiply, **options)
    progress.append(None)
    with ThreadPoolExecutor(3) as pool:
        result = sp.reconstruct(multiply, executor=pool, **options,
                                on_progress=lambda *counts: progress.append(counts))
    assert len(made) == 24 and progress[-1] == (24, 24) and error(result.matrix, A) < 1e-3


def test_bad_input_and_no_decay_are_named_in_pythons_words():
    with pytest.raises(TypeError, match="symmetric=True"):
        sp.reconstruct(A, positions=PLACES, budget=20)
    with pytest.raises(ValueError, match="memory_limit is"):
        sp.reconstruct(A, symmetric=True, distance=GAPS, budget=20, memory_limit=1e4)
    with pytest.raises(TypeError, match="must be a pair"):
        sp.reconstruct(A, symmetric=True, positions=PLACES, budget=20, known_products=PLACES)
    with pytest.warns(sp.SparsepeelWarning, match="do not decay"):
        sp.reconstruct(A * np.exp(GAPS), symmetric=True, positions=PLACES, budget=20)


@pytest.mark.slow
def test_the_vibrations_of_a_metal_cluster_from_real_differences():
    pytest.importorskip("ase", reason="no ASE")
    from ase.calculators.emt import EMT
    from ase.cluster import Icosahedron
    from molecules import Molecule

    atoms = Icosahedron("Cu", 3)
    atoms.calc = EMT()
    cluster = Molecule(atoms)
    exact, before = cluster.by_coordinates(1e-4, "central"), cluster.calls
    H = cluster.reconstructed(2.5e-4, "forward", 48).matrix
    assert cluster.calls - before == 49 and error(H, exact) < 1e-2
    assert abs(cluster.frequencies(H) - cluster.frequencies(exact)).mean() < 0.3


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.exists(), reason="../shared is absent")
def test_six_matrices_come_out_as_the_prototypes_do():
    sys.path.append(str(SHARED))
    from score import cases, score

    wanted = [(1.9e-3, 0.8), (2.7e-4, 0.14), (1.2e-3, 0.27), (6.1e-3, 0.04)]
    wanted += [(5.3e-4, 0), (4.8e-4, 0)]
    for (name, case, budget), (norm, frequency) in zip(cases(), wanted):
        options = dict(positions=case.positions, budget=budget, known_products=case.known,
                       soft_modes=budget // 12 if case.known else 0, symmetric=True)
        results = [sp.reconstruct(case.A, seed=seed, **options) for seed in range(5)]
        found = np.median([score(case, r.matrix, r.standard_errors) for r in results], axis=0)
        assert found[0] <= 1.3 * norm and found[1] >= 0.85 and found[2] <= 1.3 * frequency, name
