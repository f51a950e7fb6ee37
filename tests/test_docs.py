import re
import shlex
import tomllib
from pathlib import Path

import pytest

from docs import generate
from ews import open_workspace

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def test_the_generated_pages_are_current():
    for path, text in generate.pages().items():
        assert path.read_text(encoding="utf-8") == text, "Run `make docs`."


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_the_python_examples_run(page, demo_workspace, monkeypatch):
    monkeypatch.chdir(demo_workspace.home.parent)
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), names)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_the_toml_examples_are_accepted(page, tmp_path):
    from ews.monitoring.rules import read_rules
    from ews.resources import shipped
    from ews.settings.root import Settings

    for block in blocks(page, "toml"):
        content = tomllib.loads(block)
        if content.keys() <= Settings.model_fields.keys():
            Settings.model_validate(content)
        elif page.endswith("rules.md"):
            (tmp_path / "mine.toml").write_text(block)
            read_rules([*(shipped("jobs") / "rules").glob("*.toml"), tmp_path / "mine.toml"])


def test_the_commands_in_the_docs_exist_with_their_options():
    known = {context.command_path: context for context in generate.commands()}
    wrong, examples = [], 0
    for page, text in PAGES.items():
        for line in re.findall(r"(?m)(?:^ {4}|^|`)(ews [-a-z][^`#|&>\n]*)", text):
            words = re.sub(r'"[^"]*"|--home \S+', "", line).split()
            path = max(
                (" ".join(words[:n]) for n in (1, 2, 3) if " ".join(words[:n]) in known), key=len
            )
            command = known[path].command
            options = {
                o for p in command.get_params(known[path]) for o in p.opts + p.secondary_opts
            }
            given = {word.split("=")[0] for word in words if word.startswith("--")}
            examples += 1
            if given - options:
                wrong.append((page, line))
    assert examples > 100
    assert wrong == []


def test_the_examiners_shell_examples_run_on_the_demo(ews, demo_workspace, monkeypatch):
    """With a generated bank and period in place of the real ones. Other examples need real data,
    a server or minutes, and have their commands' own tests."""
    monkeypatch.chdir(demo_workspace.home.parent)
    alerts = open_workspace(demo_workspace.home).alerts("2024Q4")
    bank = alerts.loc[alerts["rule"] == "texas_ratio", "entity"].iloc[0]
    stand_ins = {r'\b\d{5}\b|"silicon valley bank"': bank, r"20\d\dQ\d": "2024Q4", "2008-": "2024-"}
    script = "".join(block for page in PAGES for block in blocks(page, "sh"))
    lines = re.findall(r"(?m)^ews ((?:alerts|entity|what-if|migration|export|run)\b.*)", script)
    assert len(lines) > 10
    for line in dict.fromkeys(lines):
        for real, generated in stand_ins.items():
            line = re.sub(real, generated, line)
        assert ews(demo_workspace, *shlex.split(line, comments=True)).output


def test_links_lead_somewhere_and_every_page_is_linked():
    linked, broken = set(), []
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
            path = ((ROOT / page).parent / target if target else ROOT / page).resolve()
            linked.add(path)
            headings = (
                re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor and path.exists() else []
            )
            anchors = {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}
            if not path.exists() or (anchor and anchor not in anchors):
                broken.append((page, target, anchor))
    assert broken == []
    assert {(ROOT / page).resolve() for page in PAGES if page != "README.md"} <= linked
