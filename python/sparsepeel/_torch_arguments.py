"""The arguments of a PyTorch function as one flat vector, and its products. All can be traced."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch.func import grad, jvp, vjp, vmap
from torch.utils import _pytree as pytree

from ._framework import Function, Signature, check_types, places_of

# The most vectors in one batch, since each holds a copy of all that f computes on its way.
BATCH_SIZE = 16


def _type_names(tensors: list[Any]) -> set[str]:
    return {str(each.dtype).removeprefix("torch.") for each in tensors}


def _by_autograd(f: Function, is_cost: bool, x: Any, vectors: Any) -> tuple[Any, Any]:
    """Reverse mode, one vector at a time. It serves functions that `torch.func` cannot take."""
    keeps_graph = torch.is_grad_enabled() and x.requires_grad

    def pull(y: Any, weights: Any, create_graph: bool) -> Any:
        if not y.requires_grad:
            return torch.zeros_like(x)
        options = dict(retain_graph=True, create_graph=create_graph, materialize_grads=True)
        return torch.autograd.grad(y, x, weights, **options)[0]  # type: ignore[arg-type]

    with torch.enable_grad():
        x = x if x.requires_grad else x.clone().requires_grad_()
        value = pull(f(x), None, True) if is_cost else f(x)
        return value, torch.stack([pull(value, w.to(value), keeps_graph) for w in vectors])


class TorchSignature(Signature):
    # The type in which NumPy's doubles reach the function, once that is known.
    solver_type: Any = None

    def ways(self) -> dict[str, list[str]]:
        if self.is_cost:
            seconds = ["forward over reverse", "reverse over forward", "reverse over reverse"]
            return {"jvp": [*seconds, "autograd"]}
        if self.is_symmetric:
            return {"jvp": ["forward", "reverse", "autograd"]}
        return {"jvp": ["forward"], "vjp": ["reverse", "autograd"]}

    def bind(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> "Arguments":
        return Arguments(self, args, keywords)


class Arguments:
    """The arguments of one call, and the operations on tensors that a frozen derivative needs."""

    def __init__(self, signature: TorchSignature, args: tuple[Any, ...], keywords: dict[str, Any]):
        self.signature, self.args, self.keywords = signature, args, keywords
        self.places = places_of(signature.argnums, args)
        given, self.structure = pytree.tree_flatten([args[k] for k in self.places])
        self.has_foreign_doubles = False
        self.leaves = [self._tensor(leaf) for leaf in given]
        check_types(names := _type_names(self.leaves), "The variables")
        self.least_precise = np.dtype(min(names))
        self.flat = torch.cat([leaf.reshape(-1) for leaf in self.leaves])
        rest = [arg for k, arg in enumerate(args) if k not in self.places]
        arrays = [each for each in pytree.tree_leaves((rest, keywords)) if getattr(each, "ndim", 0)]
        self.shapes = [tuple(each.shape) for each in self.leaves + arrays]

    def _tensor(self, leaf: Any) -> Any:
        """Solvers hand over NumPy arrays and plain numbers."""
        if isinstance(leaf, torch.Tensor):
            return leaf
        if (tensor := torch.tensor(np.array(leaf))).dtype != torch.float64:
            return tensor
        self.has_foreign_doubles = True
        return tensor.to(self.signature.solver_type or torch.float64)

    def function(self, x: Any) -> Any:
        """f from a flat vector to a flat vector, or for a cost to a number."""
        pieces = zip(x.split([leaf.numel() for leaf in self.leaves]), self.leaves)
        # f may write into its arguments.
        leaves = [piece.reshape(leaf.shape).to(leaf.dtype).clone() for piece, leaf in pieces]
        args = list(self.args)
        for place, tree in zip(self.places, pytree.tree_unflatten(leaves, self.structure)):
            args[place] = tree
        outputs = pytree.tree_leaves(self.signature.function(*args, **self.keywords))
        if not all(isinstance(each, torch.Tensor) for each in outputs):
            raise TypeError("The function must return tensors")
        check_types(_type_names(outputs), "The function's values")
        value = torch.cat([each.reshape(-1) for each in outputs])
        if self.signature.is_cost and len(value) != 1:
            raise TypeError(f"A Hessian needs a scalar cost, but it has {len(value)} values")
        return value[0] if self.signature.is_cost else value

    def products(self, way: str, x: Any, vectors: Any) -> tuple[Any, Any]:
        """The value, and a row for each vector. A way is a mode, which may be over a gradient's."""
        f = self.function
        if way == "autograd":
            return _by_autograd(f, self.signature.is_cost, x, vectors)
        if way == "reverse over forward":
            def along(v: Any) -> Any:
                return grad(lambda y: jvp(f, (y,), (v,))[1])(x)

            return grad(f)(x), vmap(along, chunk_size=BATCH_SIZE)(vectors)
        g = grad(f) if self.signature.is_cost else f
        if way.startswith("forward"):
            values, found = vmap(lambda v: jvp(g, (x,), (v,)), chunk_size=BATCH_SIZE)(vectors)
            return values[0], found
        value, pull = vjp(g, x)  # type: ignore[misc]
        return value, vmap(pull, chunk_size=BATCH_SIZE)(vectors.to(value.dtype))[0]

    @staticmethod
    @contextlib.contextmanager
    def precisely() -> Iterator[None]:
        """A GPU would otherwise round the factors of a float32 product to ten bits."""
        backends = torch.backends
        exact: str | bool
        if hasattr(backends, "fp32_precision"):
            parts = [backends.cuda.matmul, backends.cudnn.conv, backends.mkldnn.matmul]
            name, exact = "fp32_precision", "ieee"
        else:
            parts, name, exact = [backends.cuda.matmul, backends.cudnn], "allow_tf32", False
        before = [getattr(part, name) for part in parts]
        try:
            for part in parts:
                setattr(part, name, exact)
            yield
        finally:
            for part, setting in zip(parts, before):
                setattr(part, name, setting)

    def table(self, values: np.ndarray, like: Any = None) -> Any:
        like = self.flat if like is None else like
        return torch.as_tensor(values, dtype=like.dtype, device=like.device)

    @staticmethod
    def zeros(count: int, like: Any) -> Any:
        return like.new_zeros(count)

    @staticmethod
    def take(pool: Any, places: np.ndarray) -> Any:
        # Under vmap, older versions of PyTorch take only 64-bit places.
        flat = torch.as_tensor(places.reshape(-1), dtype=torch.int64, device=pool.device)
        return pool.index_select(0, flat).reshape(places.shape)

    @staticmethod
    def put(pool: Any, start: int, numbers: Any) -> Any:
        pool[start:start + len(numbers)] = numbers
        return pool

    join, combine = staticmethod(torch.cat), staticmethod(torch.matmul)

    @staticmethod
    def sum_by(terms: Any, lines: np.ndarray, count: int) -> Any:
        places = torch.as_tensor(lines, dtype=torch.int64, device=terms.device)
        return terms.new_zeros(count).index_add(0, places, terms)

    @staticmethod
    def sparse(values: Any, pattern: Any) -> Any:
        parts = (pattern.indptr, pattern.indices)
        places = [torch.tensor(each, device=values.device) for each in parts]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sparse CSR tensor support is in beta")
            return torch.sparse_csr_tensor(*places, values, pattern.shape)
