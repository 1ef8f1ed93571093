"""Recover a sparse matrix, or approximate any matrix on a pattern, from few products.

The options are those of the TypeScript library, in snake case. `help(recover)` explains most.
"""

from . import bases
from ._api import approximate, discover, fit, recover
from ._derivatives import hessian, jacobian, sparsity
from ._diagnostics import Diagnostic
from ._errors import (
    EngineError,
    NotSparseError,
    OperatorError,
    PatternMismatchError,
    SparsepeelError,
    SparsepeelWarning,
    TransposeMismatchError,
)
from ._plans import load_plan, plan_approximation, plan_recovery
from ._reconstruct import Reconstruction, reconstruct
from ._results import Plan, Result
from ._tracker import Tracker

__version__ = "0.1.0"

__all__ = [
    "Diagnostic",
    "EngineError",
    "NotSparseError",
    "OperatorError",
    "PatternMismatchError",
    "Plan",
    "Reconstruction",
    "Result",
    "SparsepeelError",
    "SparsepeelWarning",
    "Tracker",
    "TransposeMismatchError",
    "approximate",
    "bases",
    "discover",
    "fit",
    "hessian",
    "jacobian",
    "load_plan",
    "plan_approximation",
    "plan_recovery",
    "reconstruct",
    "recover",
    "sparsity",
]
