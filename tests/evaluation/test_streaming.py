import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from ews.errors import EwsError
from ews.evaluation import parallel
from ews.evaluation.streaming import start_workers
from tests.evaluation import tasks

VALUES = np.arange(200_000.0)
KILLED_CALLER = """
import os, signal
from ews.evaluation.streaming import start_workers
from tests.evaluation import tasks

with start_workers(1, None, "os") as workers:
    print(next(workers.stream(tasks.process_id, [0])), flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
"""


def test_results_come_in_order_few_tasks_ahead_and_despite_a_death(tmp_path, monkeypatch):
    drawn, marker = [], tmp_path / "killed"
    numbers = (drawn.append(number) or number for number in range(12))
    with start_workers(2, None, "os") as workers:
        results = workers.stream(tasks.total_after_a_death, numbers, VALUES, marker)
        for number in range(12):
            assert next(results) == tasks.total(number, VALUES)
            assert len(drawn) == min(number + 4, 12)
        assert list(results) == [] and int(marker.read_text()) != os.getpid()
        monkeypatch.setattr(parallel, "ATTEMPTS", 1)
        with pytest.raises(EwsError, match="keep dying"):
            list(workers.stream(tasks.die, [0]))


def test_a_killed_caller_leaves_no_worker_and_no_data_behind(tmp_path, request):
    with subprocess.Popen(
        [sys.executable, "-c", KILLED_CALLER],
        cwd=request.config.rootpath,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as caller:
        worker = int(caller.stdout.readline())
    assert caller.returncode == -signal.SIGKILL
    deadline = time.monotonic() + 30
    while is_running(worker) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not is_running(worker)
    assert not list(tmp_path.glob("ews-workers-*"))


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
