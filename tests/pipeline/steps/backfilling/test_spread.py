"""A backfill on workers stores what a serial one stores."""

import multiprocessing
import os
import pickle
import signal
from contextlib import nullcontext

import psutil
import pytest

from ews.errors import EwsError
from ews.pipeline.steps.backfilling import spread, stages, worker
from ews.pipeline.steps.backfilling.spread import processes_for
from tests.evaluation.test_parallel import ON_LOOPBACK

AT_A_STATED_RATE = """
[model]
min_failures = 500
distress.enabled = false
[populations.banks]
kind = "bank"
expected_failure_rate = 0.02
"""


class Elsewhere:
    """Workers in this process that get only a copy of what is sent, and cannot see the folder."""

    size = 2

    def __init__(self, home):
        self.home = home

    def stream(self, function, tasks, *shared):
        cloudpickle = pytest.importorskip("cloudpickle")
        for sent in [cloudpickle.dumps((task, *shared)) for task in tasks]:
            assert bytes(self.home) not in sent
            hidden = self.home.rename(self.home.with_name("hidden"))
            try:
                result = pickle.dumps(function(*pickle.loads(sent)))
            finally:
                hidden.rename(self.home)
            yield pickle.loads(result)


@pytest.fixture
def elsewhere(case, monkeypatch):
    workers = Elsewhere(case.workspace.home)
    monkeypatch.setattr(stages, "start_workers", lambda *_: nullcontext(workers))


def killing_one(find_workers, killed):
    """Once the first year is stored, the last is still being fitted."""

    def progress(label, done, total):
        if label.startswith("Scored through") and not killed:
            killed.append(min(find_workers()))
            os.kill(killed[0], signal.SIGKILL)

    return progress


def local_workers():
    children = psutil.Process().children()
    return {each.pid for each in children if "LokyProcess" in " ".join(each.cmdline())}


def test_local_workers_give_the_serial_results_when_one_is_killed(case):
    others, killed = local_workers(), []
    case.backfill(killing_one(lambda: local_workers() - others, killed), jobs=2)
    found = case.stored(case.workspace)
    assert killed and local_workers() <= others
    assert found == case.serial()
    assert "hazard-bundled" in found["pds"] and "hazard-2024" in found["rescored"]
    assert "distress_hazard-2024" in found["model_versions"]


def test_a_cluster_gives_the_serial_results_when_a_worker_is_killed(case):
    distributed, killed = pytest.importorskip("distributed"), []
    with (
        distributed.LocalCluster(n_workers=2, processes=True, **ON_LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        progress = killing_one(lambda: client.run(os.getpid).values(), killed)
        case.backfill(progress, cluster=cluster.scheduler_address)
    assert killed
    assert case.stored(case.workspace) == case.serial()


def test_workers_need_no_workspace_also_for_models_at_a_stated_rate(case, elsewhere):
    (case.workspace.home / "ews.toml").write_text(AT_A_STATED_RATE)
    case.backfill(jobs=2)
    first = case.stored(case.workspace)
    assert "hazard-2023-stated" in first["pds"]
    case.backfill(jobs=1)
    again = case.stored(case.workspace)
    assert again.pop("model_fits").count("stated") == first.pop("model_fits").count("stated")
    assert again == first


def test_a_worker_with_another_release_is_refused(case, elsewhere, monkeypatch):
    monkeypatch.setattr(spread, "versions", lambda: {**worker.versions(), "ews": "9.9"})
    with pytest.raises(EwsError, match=r"A worker has ews .*, and this machine has 9\.9"):
        case.backfill(jobs=2)


@pytest.mark.parametrize(
    ("jobs", "years", "filers", "processes"),
    [
        (-1, 17, 6000, 4),
        (-1, 3, 6000, 1),
        (-1, 4, 600, 1),  # the demo
        (-1, 5, 1_000_000, 1),
        (6, 4, 10, 4),
        (1, 17, 6000, 1),
    ],
)
def test_the_default_takes_the_cores_only_where_they_help(
    jobs, years, filers, processes, monkeypatch
):
    monkeypatch.setattr(spread.joblib, "cpu_count", lambda: 4)
    quarters = [list(range(4 * year, 4 * year + 4)) for year in range(years)]
    assert processes_for(jobs, quarters, dict.fromkeys(range(4 * years), filers)) == processes


def test_a_worker_of_a_pool_scores_in_its_own_process(monkeypatch):
    monkeypatch.setattr(spread.joblib, "cpu_count", lambda: 4)
    given = [[4 * year] for year in range(17)], dict.fromkeys(range(68), 6000)
    assert processes_for(-1, *given) == 4
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert processes_for(-1, *given) == processes_for(2, *given) == 1


def test_no_jobs_is_refused(case):
    with pytest.raises(EwsError, match="jobs cannot be 0"):
        case.backfill(jobs=0)
