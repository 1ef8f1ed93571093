"""Runs a user's functions on a concurrent.futures executor or on a Dask client."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass
class _Shipment:
    """Functions that travel together, so that an operator behind several is pickled once."""

    functions: dict[str, Callable[..., Any]]


def _call(shipment: _Shipment, name: str, *args: Any) -> Any:
    return shipment.functions[name](*args)


class Workers:
    def __init__(self, executor: Any, functions: dict[str, Callable[..., Any]]):
        if not hasattr(executor, "submit"):
            raise TypeError("executor must be a concurrent.futures executor or a Dask client")
        self._executor, self._shipment = executor, _Shipment(functions)
        if hasattr(executor, "get_executor") and hasattr(executor, "scatter"):
            # Each worker of Dask gets the functions once, and keeps them while this object lives.
            self._executor = executor.get_executor(pure=False)
            [self._shipment] = executor.scatter([self._shipment], broadcast=True, hash=False)

    def submit(self, name: str, *args: Any) -> Any:
        return self._executor.submit(_call, self._shipment, name, *args)
