import subprocess
import sys

from ews.store import connect, scalar

HEAVY = "sklearn scipy statsmodels skops matplotlib jinja2 joblib dask torch flask openpyxl"

PROGRAM = """
import sys
from ews.cli import root

home, file, *heavy = sys.argv[1:]
for command in (["alerts"], ["entity", "{entity}"], ["ingest", file]):
    root(["--home", home, *command], standalone_mode=False)
    if loaded := set(heavy) & set(sys.modules):
        sys.exit(f"ews {{command[0]}} loaded {{sorted(loaded)}}")
"""


def test_reading_and_ingesting_load_no_library_of_models_charts_or_pages(demo_workspace, tmp_path):
    with connect(demo_workspace) as db:
        entity = scalar(db, "SELECT min(entity) FROM alerts WHERE resolved IS NULL")
    file = tmp_path / "own.csv"
    file.write_text("entity,end_date,total_assets,equity,deposits\nnew,2020-12-31,1000,90,800\n")
    arguments = [PROGRAM.format(entity=entity), demo_workspace.home, file, *HEAVY.split()]
    done = subprocess.run([sys.executable, "-c", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for part in ("Open in 20", "Among peers", "1 stored."):
        assert part in done.stdout
