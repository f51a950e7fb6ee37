"""The package as an administrator gets it: built, installed elsewhere, and without the extras."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from ews.errors import EwsError, import_extra
from tests.manual import follow, says
from tests.web.conftest import Reader

ROOT = Path(__file__).parents[1]

# Runs in place of the site module's own start-up, so that the checkout's install is not seen.
OFFLINE = """
import socket, sys
def refuse(*arguments, **options):
    raise SystemExit("The demo tried to use the network.")
socket.socket.connect = socket.getaddrinfo = refuse
class NoExtras:
    def find_spec(self, name, *rest):
        if name in ("torch", "dask", "distributed", "pytest", "psutil", "yaml"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
sys.meta_path.insert(0, NoExtras())
import ews.cli
assert "installed" in ews.__file__, ews.__file__
ews.cli.main()
"""


def pip(*arguments):
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--quiet"]
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *options], check=True)


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.suffix != ".pyc"}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", ROOT, "--wheel-dir", folder)
    pip("install", *folder.glob("*.whl"), "--no-compile", "--target", folder / "installed")
    return folder / "installed"


def run_demo(installed, folder):
    paths = os.pathsep.join([str(installed), sysconfig.get_path("purelib")])
    environment = {**os.environ, "PYTHONPATH": paths, "PYTHONDONTWRITEBYTECODE": "1"}
    environment.pop("EWS_HOME", None)
    command = [sys.executable, "-S", "-c", OFFLINE, "demo"]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def demo(installed, tmp_path_factory):
    """The folder in which the installed demo ran, and what it printed."""
    folder = tmp_path_factory.mktemp("reader")
    (folder / "docs").symlink_to(ROOT / "docs")
    return folder, run_demo(installed, folder)


@pytest.fixture
def printed(demo, monkeypatch):
    """What the demo printed, for a reader who is now in its folder."""
    monkeypatch.chdir(demo[0])
    monkeypatch.setenv("HOME", str(demo[0]))
    monkeypatch.delenv("EWS_HOME", raising=False)
    return demo[1]


def test_the_wheel_installs_one_package_and_its_demo_runs_offline(installed, printed):
    assert {path.name for path in installed.iterdir() if path.suffix != ".dist-info"} == {
        "bin",
        "ews",
    }
    assert "high_pd" in printed
    report = Path(printed.splitlines()[-1].split(": ", 1)[1])
    assert "Generated data" in report.read_text(encoding="utf-8")


def test_the_readme_leads_to_a_report_on_the_readers_own_file(printed, monkeypatch):
    assert follow("README.md", printed, monkeypatch)[-1] == "ews run"
    report = Path("watch/reports/banks-2024Q4.html").read_text(encoding="utf-8")
    assert "Example Harbour Bank" in report.partition('<table class="entities">')[2][:1500]


def test_the_tutorial_prints_what_it_says_and_its_pages_are_there(printed, monkeypatch):
    assert len(follow("docs/tutorial.md", printed, monkeypatch)) >= 10
    pages = Reader(Path("ews-demo"))
    tutorial = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    watchlist, bank, scenario = map(pages.words, re.findall(r"<http://[\d.]+:8470(.*?)>", tutorial))
    assert "Elderholt Bank" in watchlist
    assert "Acknowledged by examiner: Capital plan due in March" in bank
    assert "would be undercapitalised or worse" in scenario


def test_other_output_than_the_manuals_is_noticed():
    assert says("one\n  two three four", "one two … four")
    assert not says("one two three four", "one … five")
    assert not says("one two three four", "four … one")


@pytest.mark.skipif(not shutil.which("git") or not (ROOT / ".git").exists(), reason="not a clone")
def test_a_git_url_installs_the_data_folders_too(tmp_path):
    pip("install", f"git+{ROOT.as_uri()}", "--no-compile", "--target", tmp_path)
    needed = ("jobs/scale.toml", "storage/views.sql", "templates/report.html.j2", "models/bundled")
    assert {Path(name) for name in needed} <= files_in(tmp_path / "ews")


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(EwsError, match=r'pip install "\.\[lstm\]"'):
        import_extra("a_module_that_is_not_there", "lstm")
