"""Share the work well between the processes of ``pytest -n``."""

import os
import shutil
from collections import Counter

from filelock import FileLock

# Started late, one of these would leave the other processes idle at the end.
LONGEST = (
    "daemon/test_trouble.py",
    "pipeline/modelling/test_every_recipe.py",
    "pipeline/steps/test_run.py",
    "daemon/test_crashes.py",
    "pipeline/steps/backfilling/test_spread.py",
    "pipeline/modelling/test_corrections.py",
    "pipeline/ingest/test_withdrawal.py",
    "pipeline/steps/test_the_past.py",
    "daemon/test_events.py",
    "pipeline/steps/test_right_people.py",
    "pipeline/queries/test_gone_and_late.py",
    "pipeline/ingest/test_same_answers.py",
    "reports/test_counts.py",
    "pipeline/test_market.py",
    "pipeline/queries/test_entity.py",
    "pipeline/steps/test_late_and_wrong.py",
    "release/test_generated_workspace.py",
    "models/bgeva/test_recipes.py",
    "studies/test_structural_study.py",
    "test_wheel.py",
    "studies/forests/test_study.py",
    "web/test_browser.py",
    "release/test_real_workspace.py",
    "daemon/test_service.py",
    "studies/test_zscore_study.py",
)


def in_worker():
    return "PYTEST_XDIST_WORKER" in os.environ


def longest_first(items):
    """Then the files with the most tests. Each file's tests keep their order."""
    places = {f"tests/{name}": place for place, name in enumerate(LONGEST)}
    files = {item: item.nodeid.partition("::")[0] for item in items}
    sizes = Counter(files.values())
    items.sort(key=lambda item: (places.get(f := files[item], len(places)), -sizes[f], f))


def made_once(tmp_path_factory, name, make):
    """A folder that ``make`` has filled, in whichever process asked first. Only read or copy it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if in_worker() else base) / f"once-{name}"
    done = folder.with_suffix(".done")
    with FileLock(folder.with_suffix(".lock")):
        if not done.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            make(folder)
            done.touch()
    return folder
