"""The docstrings behind docs/api. tests/test_docs.py checks that the pages are current."""

import ast
import doctest
import importlib.util
import inspect
import re
import shutil
import warnings

import pytest

from docs.api_pages import PACKAGES, Entry, entries, fields, methods, parameters, sections
from ews import EwsWarning
from ews.models import recipes

ENTRIES = entries()
STARS = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}


def faults(entry):
    found = sections(entry.thing)
    signature = {STARS.get(p.kind, "") + p.name: p for p in parameters(entry)}
    told = {
        name: (kind, meaning)
        for names, kind, meaning in fields(found.get("Parameters", ""))
        for name in names.split(", ")
    }
    if not found[""]:
        yield "no summary"
    if list(told) != list(signature):
        yield f"documents {list(told)}, and takes {list(signature)}"
    for name in told.keys() & signature.keys():
        (kind, meaning), default = told[name], signature[name].default
        stated = re.search(r", default=(.+)", kind)
        if not meaning:
            yield f"{name} has no meaning"
        if stated and ast.literal_eval(stated[1]) != default:
            yield f"{name} has another default"
        if not stated and kind.endswith("optional") == (default is inspect.Parameter.empty):
            yield f"{name} is wrongly optional, or wrongly required"
    gives = inspect.isfunction(entry.thing) and entry.thing.__annotations__.get("return")
    if gives and "Returns" not in found:
        yield "does not say what it returns"
    # A method's example may be that of its class.
    example = found.get("Examples") or (entry.owner and sections(entry.owner).get("Examples"))
    if not re.search(rf"\b{entry.name.rpartition('.')[2]}\b", example or ""):
        yield "no example uses it"


def test_every_public_name_and_method_is_in_the_reference():
    public = {getattr(p, name) for p in PACKAGES for name in p.__all__ if name != "LABELS"}
    public |= {method for each in public for method in methods(each).values()}
    assert {each.__qualname__ for each in public} == {e.thing.__qualname__ for e in ENTRIES}
    assert {"Monitor.scores", "CamelsClassifier.contributions"} <= {e.name for e in ENTRIES}


def test_each_documents_its_parameters_and_has_an_example():
    assert [(entry.name, fault) for entry in ENTRIES for fault in faults(entry)] == []


def test_a_docstring_that_has_fallen_behind_is_noticed():
    def measure(failed, share=0.02, level=0.95, added=None) -> float:
        """A measure.

        Parameters
        ----------
        failed : array-like
        share : float, default=0.05
            The share.
        level : float
            The level.
        gone : int
            No longer there.
        """

    assert sorted(faults(Entry("ews", "measure", measure, "measures"))) == [
        "documents ['failed', 'share', 'level', 'gone'], "
        "and takes ['failed', 'share', 'level', 'added']",
        "does not say what it returns",
        "failed has no meaning",
        "level is wrongly optional, or wrongly required",
        "no example uses it",
        "share has another default",
    ]


@pytest.fixture(scope="module")
def folder(demo_home, tmp_path_factory):
    """A smaller demo than a reader's, so the examples show only values that hold for both."""
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(demo_home, folder / "ews-demo")
    yield folder
    recipes._registry.cache_clear()


@pytest.mark.parametrize(
    "entry", [e for e in ENTRIES if "Examples" in sections(e.thing)], ids=lambda e: e.name
)
def test_the_example_gives_what_it_shows(entry, folder, monkeypatch):
    if entry.name == "LSTMClassifier" and not importlib.util.find_spec("torch"):
        pytest.skip("the lstm extra is absent")
    monkeypatch.chdir(folder)
    text, said = sections(entry.thing)["Examples"], []
    example = doctest.DocTestParser().get_doctest(text, {}, entry.name, None, None)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    with warnings.catch_warnings(action="error", category=EwsWarning):
        result = runner.run(example, out=said.append)
    assert not result.failed, "".join(said)
    assert any(step.want for step in example.examples), "The example shows no value."
