"""Whole matrices: `deno task bench:reconstruct [PART…]`. Two parts need ../shared/reconstruct."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

# The prototype is compared on one thread, as we run.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
from report import show, timed  # noqa: E402
from scipy.spatial.distance import cdist  # noqa: E402

import sparsepeel  # noqa: E402
from sparsepeel._engine import engine  # noqa: E402

sys.dont_write_bytecode = True
sys.path.append(str(Path(__file__).parents[3] / "shared/reconstruct"))
SEEDS = 5


def accuracy() -> None:
    import prototype
    from score import cases, score

    show("Matrix", "Products", "Error", "Covered", "cm⁻¹", "s", "Prototype's error", "Covered",
         "cm⁻¹", "s")
    for name, case, budget in cases():
        soft, rows = budget // 12 if case.known else 0, []
        places = np.repeat(case.positions, len(case.A) // len(case.positions), 0)
        for seed in range(SEEDS):
            ours, took = timed(lambda: sparsepeel.reconstruct(
                case.A, symmetric=True, positions=case.positions, budget=budget,
                known_products=case.known, soft_modes=soft, seed=seed,
            ))
            theirs, they_took = timed(lambda: prototype.reconstruct(
                case.A.dot, cdist(places, places), budget, case.known, soft, seed=seed
            ))
            rows.append([*score(case, ours.matrix, ours.standard_errors), took,
                         *score(case, *theirs), they_took])
        show(name, budget, *np.median(rows, axis=0))


def one_size(n: int) -> None:
    import prototype

    points = np.random.default_rng(0).random((n, 2)) * np.sqrt(n)
    gaps = cdist(points, points)
    A = (1 + gaps) * np.exp(-gaps)
    result, took = timed(
        lambda: sparsepeel.reconstruct(A, symmetric=True, positions=points, budget=100)
    )
    status = Path(f"/proc/{engine().process.pid}/status").read_text()
    peak = int(status.split("VmHWM:")[1].split()[0]) >> 10
    theirs = timed(lambda: prototype.reconstruct(A.dot, gaps, 100))[1] if n <= 1000 else ""
    show(n, np.linalg.norm(result.matrix - A) / np.linalg.norm(A), took, peak, theirs)


def scaling() -> None:
    show("n", "Error", "Seconds", "Engine's peak, MiB", "Prototype's seconds")
    for n in (300, 1000, 3000):
        # A new thread has a new engine, with a peak of its own.
        with ThreadPoolExecutor(1) as pool:
            pool.submit(one_size, n).result()


def alkane(carbons: int) -> Any:
    from ase import Atoms

    places, symbols = [], ""
    for k in range(carbons):
        x, side = 1.27 * k, (-1) ** k
        places += [(x, 0.43 * side, 0.0), (x, 1.06 * side, 0.88), (x, 1.06 * side, -0.88)]
        symbols += "CHH"
    ends = [(-0.89, -0.2, 0.0), (1.27 * (carbons - 1) + 0.89, 0.2 * (-1) ** carbons, 0.0)]
    atoms = Atoms(symbols + "HH", places + ends)
    # Where bonds lie in a plane of the axes, xtb's gradients are not smooth.
    atoms.rotate(37, (1, 2, 3))
    return atoms


def differences() -> None:
    from ase.units import Bohr
    from molecules import Molecule
    from xtb.ase.calculator import XTB

    atoms = alkane(20)
    atoms.calc = XTB(method="GFN2-xTB", accuracy=1e-4)
    molecule = Molecule(atoms)
    exact = molecule.by_coordinates(1e-3 * Bohr, "central")
    show("Scheme", "Step, Bohr", "Method", "Gradients", "Error", "cm⁻¹", "Imaginary modes")
    for scheme in ("forward", "central"):
        for step in (5e-3, 5e-4):
            for name, work in {
                "each coordinate": lambda: molecule.by_coordinates(step * Bohr, scheme),
                "reconstruct": lambda: molecule.reconstructed(step * Bohr, scheme, 48).matrix,
            }.items():
                before, H = molecule.calls, work()
                found = molecule.frequencies(H)
                show(scheme, step, name, molecule.calls - before,
                     np.linalg.norm(H - exact) / np.linalg.norm(exact),
                     abs(found - molecule.frequencies(exact)).mean(), (found < 0).sum())


PARTS = {"accuracy": accuracy, "scaling": scaling, "differences": differences}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        print()
        PARTS[part]()
