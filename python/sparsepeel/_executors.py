"""Runs a user's functions on a concurrent.futures executor or on a Dask client."""

import pickle
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass
class _Shipment:
    """Functions that travel together, so that an operator behind several is pickled once."""

    functions: dict[str, Callable[..., Any]]


def _call(shipment: _Shipment, name: str, *args: Any) -> Any:
    return shipment.functions[name](*args)


def _send_to_dask(client: Any, shipment: _Shipment) -> Any:
    """A future that each worker fetches once. Unlike scattered data, it outlives a lost worker."""
    import cloudpickle

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph|Large object")
        return client.submit(pickle.loads, cloudpickle.dumps(shipment), pure=False)


class Workers:
    def __init__(self, executor: Any, functions: dict[str, Callable[..., Any]]):
        if not hasattr(executor, "submit"):
            raise TypeError("executor must be a concurrent.futures executor or a Dask client")
        self._executor, self._shipment = executor, _Shipment(functions)
        if hasattr(executor, "get_executor"):
            self._executor = executor.get_executor(pure=False)
            self._shipment = _send_to_dask(executor, self._shipment)

    def submit(self, name: str, *args: Any) -> Any:
        return self._executor.submit(_call, self._shipment, name, *args)
