"""Run independent tasks on all cores, or on a Dask cluster, with the same results."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

import joblib

from ews.errors import EwsError, import_extra
from ews.progress import Progress, silent

Task = TypeVar("Task")
Result = TypeVar("Result")

ATTEMPTS = 3
KEEP_DYING = "Worker processes keep dying, probably for lack of memory. Try --jobs 1."
_CONNECT_SECONDS = 10


def parallel_map(
    function: Callable[..., Result],
    tasks: Iterable[Task],
    *shared: Any,
    processes: int = -1,
    cluster: str | None = None,
    progress: Progress = silent,
    label: str = "Working",
) -> list[Result]:
    """``[function(task, *shared) for task in tasks]``, spread over processes.

    ``processes`` is how many run locally, -1 for one a core. ``cluster`` is the address of a
    Dask scheduler, whose workers need this version of ews. The ``shared`` arguments go to a
    cluster once, not with each task. A task whose worker dies is run again, so ``function`` must
    depend on its arguments alone: give each task its own seed.
    """
    if processes == 0:
        raise EwsError("jobs cannot be 0. Give a number of processes, or -1 for one a core.")
    tasks = list(tasks)
    results: dict[int, Result] = {}
    progress(label, 0, len(tasks))
    if cluster:
        finished = _on_cluster(function, tasks, shared, cluster)
    else:
        finished = _on_cores(function, tasks, shared, processes)
    for position, result in finished:
        results[position] = result
        progress(label, len(results), len(tasks))
    return [results[position] for position in range(len(tasks))]


def _numbered(function: Callable[..., Result], position: int, *arguments: Any) -> tuple[int, Any]:
    return position, function(*arguments)


def _on_cores(
    function: Callable[..., Result], tasks: list[Task], shared: tuple[Any, ...], processes: int
) -> Iterator[tuple[int, Result]]:
    waiting = dict(enumerate(tasks))
    processes = processes if len(tasks) > 1 else 1
    for _ in range(ATTEMPTS):
        run = joblib.Parallel(n_jobs=processes, return_as="generator_unordered", mmap_mode="c")
        calls = [joblib.delayed(_numbered)(function, *task, *shared) for task in waiting.items()]
        with contextlib.suppress(BrokenProcessPool):
            for position, result in run(calls):
                del waiting[position]
                yield position, result
            return
    raise EwsError(KEEP_DYING)


def _on_cluster(
    function: Callable[..., Result], tasks: list[Task], shared: tuple[Any, ...], address: str
) -> Iterator[tuple[int, Result]]:
    with cluster_client(address) as client:
        # joblib's Dask backend scatters large arguments, and scattered data dies with its worker.
        # The result of a task is kept by the scheduler as a recipe, and is made again.
        common = client.submit(Sealed.open, Sealed(shared), pure=False)
        futures = [
            client.submit(_numbered, unsealed, position, function, Sealed(task), common, pure=False)
            for position, task in enumerate(tasks)
        ]
        for future in import_extra("distributed", "cluster").as_completed(
            futures, loop=client.loop
        ):
            yield future.result()


@contextlib.contextmanager
def cluster_client(address: str) -> Iterator[Any]:
    """A Dask client of a cluster that has workers. Its failures become plain errors."""
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EwsError(
            f"No Dask scheduler answers at {address}: {error}. Check the address, which reads "
            "like tcp://host:8786, or leave it out to use this machine."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise EwsError(
                f"The cluster at {address} has no workers. Start one: dask worker {address}"
            ) from None
        try:
            yield client
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise EwsError(
                f"The cluster at {address} could not finish the work: {error}"
            ) from error


class Sealed:
    """Hides a value from Dask, which would search it, and run any tuple that looks like a call."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def open(self) -> Any:
        return self.value


def unsealed(function: Callable[..., Result], task: Sealed, shared: tuple[Any, ...]) -> Result:
    return function(task.open(), *shared)
