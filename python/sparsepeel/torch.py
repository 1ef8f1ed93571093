"""Sparse Jacobians and Hessians of PyTorch functions."""

from typing import Any

import numpy as np
import torch

from ._framework import FrameworkTracker, Function
from ._torch_arguments import Arguments, TorchSignature

__all__ = ["hessian", "jacobian"]


class _Point(Arguments):
    """The arguments of a tracker's call. Its products come back to NumPy."""

    def __init__(self, signature: TorchSignature, args: tuple[Any, ...], keywords: dict[str, Any]):
        super().__init__(signature, args, keywords)
        is_wrapped = torch._C._functorch.is_functorch_wrapped_tensor
        if torch.jit.is_tracing() or any(map(is_wrapped, self.leaves)):
            raise TypeError(
                "A tracker cannot be called inside jit, grad or vmap: the pattern and the number "
                "of products depend on the values. Call its freeze() outside, and the result inside"
            )
        self.flat = self.flat.detach()
        self.x = self.flat.cpu().numpy().astype(float)

    def way_for(self, way: str, queries: np.ndarray) -> str:
        """A frozen derivative takes its products as a tracker does."""
        return way

    def value(self) -> Any:
        with torch.set_grad_enabled(self.signature.is_cost), self.precisely():
            if not self.signature.is_cost:
                return self.function(self.flat).detach().cpu().numpy()
            x = self.flat.clone().requires_grad_()
            return torch.autograd.grad(self.function(x), x)[0].cpu().numpy()

    @torch.no_grad()
    def run(self, way: str, x: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with self.precisely():
            value, products = self.products(way, self.table(x), self.table(vectors))
        if products.dtype == torch.float32:
            self.least_precise = np.dtype(np.float32)
        found = products.detach().cpu().numpy().astype(self.least_precise)
        return value.detach().cpu().numpy(), found


class _TorchTracker(FrameworkTracker):
    _SIGNATURE = TorchSignature
    _signature: TorchSignature

    def _point(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> _Point:
        point = _Point(self._signature, args, keywords)
        if point.has_foreign_doubles and self._signature.solver_type is None:
            # A solver hands over doubles, whatever the function computes in.
            try:
                point.value()
                self._signature.solver_type = torch.float64
            except RuntimeError as error:
                if not all(name in str(error).lower() for name in ("double", "float")):
                    raise
                self._signature.solver_type = torch.float32
                return _Point(self._signature, args, keywords)
        return point


def jacobian(f: Function, **options: Any) -> FrameworkTracker:
    """The sparse Jacobian of f: call it with the arguments of f.

    The variables and the values may be tensors of any shape, or tuples, lists and dicts of them.
    They are flattened in their own order. One mode of differentiation is enough.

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


def hessian(cost: Function, **options: Any) -> FrameworkTracker:
    """The sparse Hessian of a scalar cost. All else is as for `jacobian`."""
    return _TorchTracker(cost, True, **options)
