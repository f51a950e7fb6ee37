import os
import signal
import socket

import numpy as np
import pandas as pd
import pytest

from ews import evaluation
from ews.errors import EwsError
from ews.evaluation import parallel
from ews.evaluation.parallel import parallel_map
from ews.pipeline.modelling.backtest import backtest
from ews.workspace import Workspace
from tests.evaluation import tasks

VALUES = np.arange(200_000.0)
EXPECTED = [tasks.total(number, VALUES) for number in range(8)]
ON_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    "threads_per_worker": 1,
}


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, processes=True, **ON_LOOPBACK) as running:
        yield running.scheduler_address


def test_progress_counts_the_tasks():
    seen = []
    results = parallel_map(
        tasks.total, range(8), VALUES, processes=1, progress=lambda *a: seen.append(a)
    )
    assert results == EXPECTED
    assert seen == [("Working", done, 8) for done in range(9)]


def test_local_processes_give_the_same_results_when_one_is_killed(tmp_path):
    marker = tmp_path / "killed"
    assert (
        parallel_map(tasks.total_after_a_death, range(8), VALUES, marker, processes=2) == EXPECTED
    )
    assert int(marker.read_text()) != os.getpid()


def test_a_task_that_always_kills_its_worker_ends_in_a_clear_error(monkeypatch):
    monkeypatch.setattr(parallel, "ATTEMPTS", 1)
    with pytest.raises(EwsError, match=r"keep dying.*--jobs 1"):
        parallel_map(tasks.die, range(2), processes=2)


def test_a_cluster_gives_the_same_results_when_a_worker_is_killed(cluster, tmp_path):
    marker = tmp_path / "killed"
    assert os.getpid() not in parallel_map(tasks.process_id, range(4), cluster=cluster)
    results = parallel_map(tasks.total_after_a_death, range(8), VALUES, marker, cluster=cluster)
    assert results == EXPECTED
    assert marker.exists()


def test_an_error_in_a_task_on_the_cluster_reaches_the_caller(cluster):
    with pytest.raises(ValueError, match="invalid literal"):
        parallel_map(int, ["1", "one"], cluster=cluster)


def test_the_bootstrap_is_the_same_on_a_cluster(cluster):
    random = np.random.default_rng(0)
    chance = random.random(500)
    arguments = random.random(500) < chance, chance, np.arange(500) // 5
    here = evaluation.intervals(*arguments, draws=60, jobs=1)
    there = evaluation.intervals(*arguments, draws=60, cluster=cluster)
    pd.testing.assert_frame_equal(there, here, check_exact=True)


def test_an_address_without_a_scheduler_is_explained(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(EwsError, match="No Dask scheduler answers"):
            parallel_map(abs, [1], cluster=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_cluster_without_workers_is_explained(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 2)
    with (
        distributed.LocalCluster(n_workers=0, **ON_LOOPBACK) as empty,
        pytest.raises(EwsError, match="has no workers"),
    ):
        parallel_map(abs, [1], cluster=empty.scheduler_address)


def test_a_backtest_is_the_same_on_a_cluster_that_loses_a_worker(cluster, demo_home):
    workspace, options = Workspace.open(demo_home), {"years": range(2020, 2025), "model": "logit"}
    killed = []

    def kill_one(label, done, total):
        if total > 1 and done == 1 and not killed:
            with pytest.importorskip("distributed").Client(cluster) as client:
                killed.append(min(client.run(os.getpid).values()))
            os.kill(killed[0], signal.SIGKILL)

    there = backtest(workspace, cluster=cluster, progress=kill_one, **options)
    assert killed
    here = backtest(workspace, processes=1, **options)
    pd.testing.assert_frame_equal(there.predictions, here.predictions, check_exact=True)
