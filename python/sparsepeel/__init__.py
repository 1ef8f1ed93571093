"""Recover a sparse matrix, or approximate any matrix on a pattern, from few products.

The options are those of the TypeScript library, in snake case. See docs/python.md.
"""

from ._api import approximate, discover, recover
from ._derivatives import hessian, jacobian, sparsity
from ._errors import (
    EngineError,
    NotSparseError,
    OperatorError,
    PatternMismatchError,
    SparsepeelError,
    TransposeMismatchError,
)
from ._results import Plan, Result, load_plan, plan_approximation, plan_recovery

__all__ = [
    "EngineError",
    "NotSparseError",
    "OperatorError",
    "PatternMismatchError",
    "Plan",
    "Result",
    "SparsepeelError",
    "TransposeMismatchError",
    "approximate",
    "discover",
    "hessian",
    "jacobian",
    "load_plan",
    "plan_approximation",
    "plan_recovery",
    "recover",
    "sparsity",
]
