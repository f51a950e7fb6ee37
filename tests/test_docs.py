import re
import shlex
import tomllib
from pathlib import Path

import click
import pytest

from docs import generate
from ews import open_workspace
from ews.errors import EwsError
from ews.monitoring.rules import read_rules
from ews.resources import shipped
from ews.settings.files import read_toml
from ews.settings.root import Settings
from ews.settings.scenarios import read_scenarios
from ews.sources.tables.mapping import parse_mapping

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
COMMANDS = {context.command_path: context for context in generate.commands()}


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


def check_toml(page, block, folder):
    """Read a block as ews would: as the kind of file that its page is about, or as settings."""
    (path := folder / "example.toml").write_text(block, encoding="utf-8")
    is_settings = tomllib.loads(block).keys() <= Settings.model_fields.keys()
    if page.endswith("rules.md") and not is_settings:
        read_rules([*(shipped("jobs") / "rules").glob("*.toml"), path])
    elif page.endswith("scenarios.md") and not is_settings:
        read_scenarios([shipped("jobs") / "scenarios.toml", path])
    elif page.endswith(("mappings.md", "tutorial.md")) and not is_settings:
        parse_mapping(path.name, path.read_bytes())
    else:
        read_toml(path, Settings)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_the_toml_examples_are_accepted(page, tmp_path):
    for block in blocks(page, "toml"):
        check_toml(page, block, tmp_path)


@pytest.mark.parametrize("page", ["models.md", "rules.md", "mappings.md"])
@pytest.mark.parametrize("block", ['[modle]\noutcome = ["failure"]', "[model]\noutcom = 1"])
def test_a_misspelt_toml_example_is_noticed(page, block, tmp_path):
    with pytest.raises(EwsError, match=r"modle|outcom"):
        check_toml(page, block, tmp_path)


def command_lines(text):
    """Commands in code. A line of prose may begin with the product's name too."""
    fenced = "".join(re.findall(r"(?ms)^ *```\w*\n(.*?)^ *```", text))
    command = r"(ews [-a-z][^`#|&>\n]*)"
    prose = re.sub(r"(?ms)^ *```.*?^ *```", "", text)
    return [
        *re.findall(rf"(?m)(?:^ *|`|[|&] ){command}", fenced.replace("\\\n", " ")),
        *re.findall(rf"(?m)(?:^ {{4}}|`){command}", prose),
    ]


def unknown_words(line):
    """The commands and options of a line that ews does not have."""
    context, unknown = COMMANDS["ews"], []
    words = iter(re.sub(r'"[^"]*"', "TEXT", line).split()[1:])
    for word in words:
        parameters = context.command.get_params(context)
        options = {name: p for p in parameters for name in p.opts + p.secondary_opts}
        if re.match(r"--?[a-z]", word):
            option = options.get(word.split("=")[0])
            if option is None:
                unknown.append(word)
            elif not (option.is_flag or option.count or "=" in word):
                next(words, None)
        elif isinstance(context.command, click.Group):
            if f"{context.command_path} {word}" not in COMMANDS:
                return [*unknown, word]
            context = COMMANDS[f"{context.command_path} {word}"]
    return unknown


def test_the_commands_in_the_docs_exist_with_their_options():
    lines = [(page, line) for page, text in PAGES.items() for line in command_lines(text)]
    assert len(lines) > 100
    assert [(page, line) for page, line in lines if unknown_words(line)] == []


@pytest.mark.parametrize("form", ["Run `{}`.", "```sh\n{}\n```", "    {}"])
@pytest.mark.parametrize(
    ("line", "unknown"),
    [
        ("ews frobnicate now", ["frobnicate"]),
        ("ews models promot hazard", ["promot"]),
        ("ews --home watch models promot hazard", ["promot"]),
        ("ews run --quickly -z", ["--quickly", "-z"]),
        ("ews --home watch models promote hazard", []),
    ],
)
def test_a_misspelt_command_is_noticed(form, line, unknown):
    (found,) = command_lines(form.format(line))
    assert unknown_words(found) == unknown


def test_the_examiners_shell_examples_run_on_the_demo(ews, demo_workspace, monkeypatch):
    """With a generated bank, period and population in place of the real ones. Other examples need
    real data, a server or minutes, and have their commands' own tests."""
    monkeypatch.chdir(demo_workspace.home.parent)
    alerts = open_workspace(demo_workspace.home).alerts("2024Q4")
    bank = alerts.loc[alerts["rule"] == "texas_ratio", "entity"].iloc[0]
    stand_ins = {r'\b\d{5}\b|"[a-z ]+ bank"': bank, r"20\d\dQ\d": "2024Q4", "2008-": "2024-"}
    stand_ins["--population firms"] = "--population banks"  # the demo has no firms
    pages = [page for page in PAGES if page != "docs/tutorial.md"]  # test_wheel.py follows that
    script = "".join(block for page in pages for block in blocks(page, "sh"))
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
