"""Runs a user's functions on a concurrent.futures executor or on a Dask client."""

import hashlib
import pickle
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, wait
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
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor = executor.get_executor(pure=False) if self._client else executor
        self._functions = self._shipment = _Shipment(functions)
        self._digest = b""
        self.refresh()

    def refresh(self) -> None:
        """Sends the functions to Dask, unless it still has them as they are now.

        They become a future that each worker fetches once. Unlike scattered data, that outlives a
        lost worker. Other executors get them with each call.
        """
        if not self._client:
            return
        import cloudpickle

        pickled = cloudpickle.dumps(self._functions)
        # A restart of the cluster cancels every future.
        is_gone = getattr(self._shipment, "status", "") in ("cancelled", "error")
        if (digest := hashlib.sha256(pickled).digest()) != self._digest or is_gone:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph|Large object")
                self._shipment = self._client.submit(pickle.loads, pickled, pure=False)
            self._digest = digest

    def submit(self, name: str, *args: Any) -> Any:
        return self._executor.submit(_call, self._shipment, name, *args)

    def run_all(
        self, name: str, calls: list[tuple[Any, ...]], most: float, report: Callable[[int], Any]
    ) -> list[Any]:
        """The values of some calls, with at most so many under way. `report` hears of each.

        After a failure, those that have not begun are cancelled.
        """
        futures: list[Any] = []
        running: set[Any] = set()
        try:
            for done in range(len(calls)):
                while len(futures) < len(calls) and len(running) < most:
                    futures.append(self.submit(name, *calls[len(futures)]))
                    running.add(futures[-1])
                finished = wait(running, return_when=FIRST_COMPLETED).done.pop()
                finished.result()
                running.remove(finished)
                report(done + 1)
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()
