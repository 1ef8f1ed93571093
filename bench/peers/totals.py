"""The evaluations of trackers and of SciPy, as rows of docs/totals.csv."""

import contextlib
import importlib
import sys
import warnings
from pathlib import Path

import systems
from solvers import thirty_jacobians

import sparsepeel

CUTEST = Path(__file__).parents[3] / "shared" / "cutest"

if __name__ == "__main__":
    warnings.simplefilter("ignore", sparsepeel.SparsepeelWarning)
    sys.dont_write_bytecode = True
    sys.path += [str(CUTEST), str(CUTEST / "s2mpj")]
    smooth, problems = systems.smooth_systems(), (CUTEST / "problems.txt").read_text().split()
    with contextlib.redirect_stdout(sys.stderr):
        along_paths = thirty_jacobians(smooth)
        cutest = importlib.import_module("measure").totals(problems, print)
        print(cutest)
    along_solves = [cutest[way] for way in ("SciPy", "pattern", "no pattern")]
    for name, count, totals in [
        ("smooth systems", len(smooth), along_paths), ("CUTEst", len(problems), along_solves)
    ]:
        for way, total in zip([" by SciPy", "", " with no pattern"], totals):
            print(f"{name}{way},{count},{total}")
