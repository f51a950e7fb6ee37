"""Results of tasks one by one and in order, from workers that run only a few tasks ahead.

`ews.evaluation.parallel` gives all results at once. These can be stored and dropped as they come.
"""

import contextlib
import importlib
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import joblib
from joblib.externals import loky

from ews.errors import EwsError
from ews.evaluation import parallel
from ews.evaluation.parallel import Result, Sealed, Task, cluster_client, unsealed

# So many finished or queued tasks keep every worker busy while the caller stores a result.
_SPARE_TASKS = 2
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Workers(Protocol):
    @property
    def size(self) -> int:
        """How many tasks can run at once."""

    def stream(
        self, function: Callable[..., Result], tasks: Iterable[Task], *shared: Any
    ) -> Iterator[Result]:
        """``function(task, *shared)`` for each task. A task whose worker dies is run again."""


@contextlib.contextmanager
def start_workers(processes: int, cluster: str | None, *modules: str) -> Iterator[Workers]:
    """A Dask cluster, or so many local processes, which import ``modules`` while they wait."""
    if cluster:
        with cluster_client(cluster) as client:
            yield _Cluster(client)
        return
    with tempfile.TemporaryDirectory(prefix="ews-workers-", ignore_cleanup_errors=True) as folder:
        cores = _Cores(processes, modules, Path(folder))
        try:
            yield cores
        finally:
            cores.stop()


class _Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client

    @property
    def size(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def stream(
        self, function: Callable[..., Result], tasks: Iterable[Task], *shared: Any
    ) -> Iterator[Result]:
        common, waiting = self._submit(Sealed.open, Sealed(shared)), iter(tasks)
        running: deque[Any] = deque()
        while True:
            for task in islice(waiting, max(self.size + _SPARE_TASKS - len(running), 0)):
                running.append(self._submit(unsealed, function, Sealed(task), common))
            if not running:
                return
            yield running.popleft().result()

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            # Dask advises scattering instead, but scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*call, pure=False)


class _Cores:
    """joblib's own loop would run ever further ahead of a slow caller, so this uses its pool."""

    def __init__(self, size: int, modules: Sequence[str], folder: Path) -> None:
        self.size, self._modules, self._folder = size, modules, folder
        self._start()

    def _start(self) -> None:
        self._pool = loky.ProcessPoolExecutor(
            self.size,
            initializer=_settle_in,
            initargs=(os.getpid(), self._folder, self._modules),
            env=dict.fromkeys(_THREAD_LIMITS, "1"),
        )
        self._pool.submit(int)  # its processes start with the first task

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)

    def stream(
        self, function: Callable[..., Result], tasks: Iterable[Task], *shared: Any
    ) -> Iterator[Result]:
        file = self._folder / "shared"
        joblib.dump(shared, file)  # all workers map the same pages

        def submit(task: Task) -> Any:
            return self._pool.submit(_mapped, function, task, file)

        waiting, deaths = iter(tasks), 0
        ahead: deque[Task] = deque()
        running: deque[Any] = deque()
        while True:
            try:
                running += [submit(task) for task in list(ahead)[len(running) :]]  # after a death
                for task in islice(waiting, self.size + _SPARE_TASKS - len(ahead)):
                    ahead.append(task)
                    running.append(submit(task))
                if not running:
                    return
                result = running[0].result()
            except BrokenProcessPool:
                if (deaths := deaths + 1) >= parallel.ATTEMPTS:
                    raise EwsError(parallel.KEEP_DYING) from None
                self.stop()
                self._start()
                running.clear()
                continue
            ahead.popleft(), running.popleft()
            deaths = 0
            yield result


def _mapped(function: Callable[..., Result], task: Any, file: Path) -> Result:
    return function(task, *joblib.load(file, mmap_mode="c"))


def _settle_in(caller: int, folder: Path, modules: Sequence[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the caller ends its workers
    threading.Thread(target=_end_with, args=(caller, folder), daemon=True).start()
    # loky would take a worker that has grown by 300 MB for a leaky one, and start it anew.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    for module in modules:
        importlib.import_module(module)


def _end_with(caller: int, folder: Path) -> None:
    """A caller that is killed cannot end its workers, nor remove the data that they share."""
    if os.name != "posix":  # elsewhere an orphan keeps its parent's id
        return
    while os.getppid() == caller:
        time.sleep(0.5)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
