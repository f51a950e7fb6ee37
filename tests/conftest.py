import gc
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from ews.workspace import Workspace
from tests.workers import in_worker, longest_first, made_once

SHARED = Path(os.environ.get("EWS_SHARED", Path(__file__).parents[2] / "shared"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would undo the order below


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    if in_worker():
        longest_first(items)


def pytest_collection_finish():
    """Every library is loaded by now, and need not be searched for garbage again and again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, which is not part of the repository."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the shared folder of real data is absent")
    return SHARED


@pytest.fixture
def workspace(tmp_path):
    """An empty workspace."""
    return Workspace.create(tmp_path / "home")


@pytest.fixture(scope="session")
def demo_home(tmp_path_factory):
    """200 generated banks, scored from 2023Q3 and mailed for 2024Q4. Read it, never write it."""
    from ews.demo.run import prepare_demo
    from ews.pipeline.outbox import deliver
    from ews.pipeline.steps.run import run_pending

    def make(folder):
        workspace = prepare_demo(folder / "home", banks=200, quarters=6)
        run_pending(workspace)
        deliver(workspace)

    # Even reading locks the database, so each process has its own copy.
    made = made_once(tmp_path_factory, "demo", make)
    return shutil.copytree(made / "home", tmp_path_factory.mktemp("demo") / "home")


@pytest.fixture
def demo_workspace(demo_home, tmp_path):
    """A private copy of `demo_home`."""
    return Workspace.open(shutil.copytree(demo_home, tmp_path / "ews-demo"))


@pytest.fixture
def ews():
    """Run a command in this process: ``ews(workspace, "export", "scores")``."""
    from ews.cli import root

    def invoke(workspace, *arguments, status=0):
        home = workspace.home if isinstance(workspace, Workspace) else workspace
        words = ["--home", *map(str, (home, *arguments))]
        result = CliRunner().invoke(root, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
