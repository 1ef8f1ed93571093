"""Sparse Jacobians and Hessians of PyTorch functions."""

import warnings
from typing import Any

import numpy as np
import torch
from torch.func import grad, jvp, vjp, vmap
from torch.utils import _pytree as pytree

from ._framework import FrameworkTracker, Function, check_types, places_of
from ._tracker import Tracker

__all__ = ["hessian", "jacobian"]

# The most vectors in one batch, since each holds a copy of all that f computes on its way.
BATCH_SIZE = 16


def _tensor(leaf: Any) -> Any:
    """Solvers hand over NumPy arrays and plain numbers."""
    return leaf if isinstance(leaf, torch.Tensor) else torch.tensor(np.array(leaf))


def _type_names(tensors: list[Any]) -> set[str]:
    return {str(each.dtype).removeprefix("torch.") for each in tensors}


def _is_traced(leaves: list[Any]) -> bool:
    is_wrapped = torch._C._functorch.is_functorch_wrapped_tensor
    return torch.jit.is_tracing() or any(map(is_wrapped, leaves))


class _Point:
    """The arguments of one call."""

    def __init__(self, owner: FrameworkTracker, args: tuple[Any, ...], keywords: dict[str, Any]):
        self.owner, self.args, self.keywords = owner, args, keywords
        self.places = places_of(owner._variables, args)
        leaves, self.structure = pytree.tree_flatten([args[k] for k in self.places])
        if _is_traced(leaves := [_tensor(leaf) for leaf in leaves]):
            raise TypeError(
                "A sparse derivative cannot be taken inside jit, grad or vmap: the pattern and the "
                "number of products depend on the values. Call it outside"
            )
        check_types(_type_names(leaves), "The variables")
        self.leaves = [leaf.detach() for leaf in leaves]
        self.flat = torch.cat([leaf.reshape(-1) for leaf in self.leaves])
        self.x = self.flat.cpu().numpy().astype(float)

    def _values(self, x: Any) -> Any:
        pieces = x.split([leaf.numel() for leaf in self.leaves])
        leaves = [piece.reshape(leaf.shape).to(leaf) for piece, leaf in zip(pieces, self.leaves)]
        args = list(self.args)
        for place, tree in zip(self.places, pytree.tree_unflatten(leaves, self.structure)):
            args[place] = tree
        outputs = pytree.tree_leaves(self.owner._function(*args, **self.keywords))
        if not all(isinstance(each, torch.Tensor) for each in outputs):
            raise TypeError("The function must return tensors")
        check_types(_type_names(outputs), "The function's values")
        return torch.cat([each.reshape(-1) for each in outputs])

    def _cost(self, x: Any) -> Any:
        if len(value := self._values(x)) != 1:
            raise TypeError(f"A Hessian needs a scalar cost, but it has {len(value)} values")
        return value[0]

    @property
    def _function(self) -> Function:
        """f, or its gradient, from a flat vector to a flat vector."""
        return grad(self._cost) if self.owner._is_cost else self._values

    @torch.no_grad()
    def value(self) -> Any:
        return self._function(self.flat).cpu().numpy()

    @torch.no_grad()
    def products(self, side: str, x: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        f, at, given = self._function, torch.from_numpy(x).to(self.flat), torch.from_numpy(vectors)
        if side == "jvp":
            products = vmap(lambda v: jvp(f, (at,), (v,))[1], chunk_size=BATCH_SIZE)(given.to(at))
        else:
            value, pull = vjp(f, at)
            products = vmap(pull, chunk_size=BATCH_SIZE)(given.to(value))[0]
        is_single = "float32" in _type_names([*self.leaves, products])
        return products.detach().cpu().numpy().astype(np.float32 if is_single else float)

    def native(self, matrix: Any) -> Any:
        parts = [torch.from_numpy(part) for part in (matrix.indptr, matrix.indices, matrix.data)]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sparse CSR tensor support is in beta")
            return torch.sparse_csr_tensor(
                *parts, matrix.shape, dtype=self.flat.dtype, device=self.flat.device
            )


class _TorchTracker(FrameworkTracker):
    def _point(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> _Point:
        return _Point(self, args, keywords)


def jacobian(f: Function, **options: Any) -> Tracker:
    """The sparse Jacobian of f: call it with the arguments of f.

    The variables and the values may be tensors of any shape, or tuples, lists and dicts of them.
    They are flattened in their own order. f must be one that `torch.func.jacfwd` can take.

    Parameters
    ----------
    argnums : int or tuple of int, default 0
        The arguments that hold the variables.
    format : default "csr"
        "native" gives a sparse CSR tensor. The others are those of `sparsepeel.jacobian`.
    pattern, symmetric, mend, check, bounds, typical, precision, tolerance, seed, memory_limit
        As for `sparsepeel.jacobian`. In single precision, the default tolerance is 1.2e-4.
    """
    return _TorchTracker(f, False, **options)


def hessian(cost: Function, **options: Any) -> Tracker:
    """The sparse Hessian of a scalar cost. All else is as for `jacobian`."""
    return _TorchTracker(cost, True, **options)
