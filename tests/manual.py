"""Follow a page of the manual as its reader would: run each command, and compare what it prints."""

import re
import shlex
from importlib import metadata
from pathlib import Path

from click.testing import CliRunner

from ews.cli import root

ROOT = Path(__file__).parents[1]
# The test that calls this has installed ews and run the demo. `ews serve` would never return.
_SET_UP = ("python3 -m venv .venv", "source .venv/bin/activate", "make test", "ews serve")
_INSTALL = "pip install --constraint constraints.txt ."


def follow(page, demo_output, monkeypatch):
    """Gives the commands that ran. A block of text is what the commands before it print."""
    ran, printed = [], ""
    text = (ROOT / page).read_text(encoding="utf-8")
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if language == "sh":
            printed = "".join(
                _run(line, demo_output, monkeypatch, ran) for line in block.splitlines()
            )
        elif language == "text":
            assert says(printed, block), f"{page} says\n{block}\nbut it printed\n{printed}"
        else:
            files = (ROOT / "docs/examples").glob(f"*.{language}")
            assert any(file.read_text(encoding="utf-8").startswith(block) for file in files), block
    return ran


def says(printed, shown):
    """Whether the pieces between the ellipses were printed, in their order and however wrapped."""
    printed, shown = " ".join(printed.split()), " ".join(shown.split())
    if not _as_pinned():  # another version of a library fits a slightly different model
        printed, shown = (re.sub(r"\d+(\.\d+)?", "0", each) for each in (printed, shown))
    return bool(re.search(".*".join(re.escape(each.strip()) for each in shown.split("…")), printed))


def _as_pinned():
    pins = (ROOT / "constraints.txt").read_text(encoding="utf-8").split()
    names = ("lightgbm", "numpy", "scikit-learn")
    return all(f"{name}=={metadata.version(name)}" in pins for name in names)


def _run(line, demo_output, monkeypatch, ran):
    words = shlex.split(line, comments=True)
    if (command := " ".join(words)) in (*_SET_UP, _INSTALL):
        return ""
    if command in ("ews demo", "make demo"):
        return demo_output
    if words[0] == "export":
        name, value = words[1].split("=")
        monkeypatch.setenv(name, str(Path(value).expanduser()))
        return ""
    assert words[0] == "ews", f"No test runs {line!r}."
    result = CliRunner().invoke(root, words[1:], catch_exceptions=False)
    assert result.exit_code == line.endswith("# is refused"), result.output
    ran.append(command)
    return result.output
