"""Keep recent results, and let slow work go on after its page has answered."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

_KEPT = 32


class Memory:
    """A key must change with whatever its result depends on."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, Future[Any]] = OrderedDict()
        self._lock = threading.Lock()
        self._workers = ThreadPoolExecutor(2, "ews-pages")

    def now(self, key: Hashable, work: Callable[[], Result]) -> Result:
        with self._lock:
            future = self._recall(key)
        if future is None:
            future = Future()
            future.set_result(work())
            with self._lock:
                self._keep(key, future)
        return future.result()

    def soon(self, key: Hashable, work: Callable[[], Result], seconds: float) -> Result | None:
        """The result, or None if it needs longer. Asking again finds the same work under way."""
        with self._lock:
            future = self._recall(key) or self._keep(key, self._workers.submit(work))
        try:
            return future.result(seconds)
        except (TimeoutError, CancelledError):
            return None
        except Exception:
            with self._lock:  # its cause may pass
                self._kept.pop(key, None)
            raise

    def _recall(self, key: Hashable) -> Future[Any] | None:
        if key in self._kept:
            self._kept.move_to_end(key)
        return self._kept.get(key)

    def _keep(self, key: Hashable, future: Future[Any]) -> Future[Any]:
        self._kept[key] = future
        while len(self._kept) > _KEPT:
            self._kept.popitem(last=False)[1].cancel()
        return future
