"""The Python reference, made from the numpydoc docstrings of the public names."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import ews
import ews.demo
import ews.evaluation
import ews.models

PACKAGES = (ews, ews.models, ews.evaluation, ews.demo)
# Each page's title, its opening, and the modules whose public names it holds, in that order.
PAGES = {
    "workspace": (
        "A workspace",
        "Read a workspace's results, run scenarios and backtests, and store files. The examples "
        "open the workspace that `ews demo` makes, or a new one. Their banks are generated.",
        ["api.monitor"],
    ),
    "frames": (
        "Plain DataFrames",
        "Z-scores, ratios and ratings without a workspace, and generated banks to try things on.",
        ["api", "demo"],
    ),
    "estimators": (
        "Models that learn",
        "These are scikit-learn estimators: `fit` one to ratios and outcomes, then `predict_pd`. "
        "They all read [labels, weights and names](../python.md#labels) in the same way. The "
        "examples' banks are generated.",
        [
            f"models.{name}"
            for name in (
                *("penalised", "hazard", "firm_hazard", "bgeva.estimator", "mfp", "rivals"),
                *("forests", "zscores.ZScoreLogit", "recipe", "recipes"),
            )
        ],
    ),
    "formulas": (
        "Published formulas",
        "These need no failures to learn from. Give ratios and rates as fractions: 0.05, not 5.",
        [f"models.{n}" for n in ("zscores", "published", "structural", "merton", "leland_toft")],
    ),
    "measures": (
        "Measures of a model",
        "How well PDs rank the failures, and whether their level is right. Outcomes come first, "
        "and a measure that is undefined is NaN. See [Evaluating a model](../evaluation.md).",
        [f"evaluation.{n}" for n in ("summary", "ranking", "probability", "cutoffs", "timeliness")],
    ),
    "validation": (
        "Tests, splits and drift",
        "Whether one model beats another, how to hold rows out, whether a model still holds, and "
        "what it earns a lender. See [Evaluating a model](../evaluation.md).",
        [
            f"evaluation.{name}"
            for name in ("significance", "resampling", "splits", "stability", "lending")
        ],
    ),
    "errors": (
        "Errors and warnings",
        "An error stops the call, and a warning lets it go on. Each message says what to do.",
        ["errors", "evaluation.inputs", "models.checks", "models.bgeva.terms"],
    ),
}


@dataclass(frozen=True)
class Entry:
    """A public class or function, or a method where it first appears."""

    package: str
    name: str
    thing: Any
    page: str
    owner: type | None = None

    @property
    def link(self) -> str:
        return f"{self.page}.md#{self.name.lower().replace('.', '')}"


def methods(thing: Any) -> dict[str, Any]:
    """Ours, and not those inherited from scikit-learn: a class's own first, as they are written."""
    names = [name for each in getattr(thing, "__mro__", ()) for name in vars(each)]
    found = {name: getattr(thing, name) for name in names if not name.startswith("_")}
    return {
        name: method
        for name, method in found.items()
        if inspect.isfunction(method) and method.__module__.startswith("ews.")
    }


def _place(thing: Any) -> tuple[int, bool, str]:
    path = f"{thing.__module__}.{thing.__name__}."
    homes = [(page, home) for page, (*_, modules) in PAGES.items() for home in modules]
    for rank, (page, home) in enumerate(homes):
        if path.startswith(f"ews.{home}."):
            return rank, inspect.isclass(thing), page
    raise LookupError(f"{path} has no page. Add its module to PAGES in docs/api_pages.py.")


def entries() -> list[Entry]:
    public = [(p.__name__, name, getattr(p, name)) for p in PACKAGES for name in p.__all__]
    found, seen = [], set()
    for package, name, thing in sorted(
        (each for each in public if callable(each[2])), key=lambda each: _place(each[2])
    ):
        page = _place(thing)[-1]
        found.append(Entry(package, name, thing, page))
        for member, method in methods(thing).items():
            if (key := (method.__module__, method.__qualname__)) not in seen:
                seen.add(key)
                found.append(Entry(package, f"{name}.{member}", method, page, thing))
    return found


def sections(thing: Any) -> dict[str, str]:
    """The text under each heading of a docstring. What precedes the first is under ""."""
    parts = re.split(r"(?m)^(\w+)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""))
    return {title: text.strip() for title, text in zip(["", *parts[1::2]], parts[::2], strict=True)}


def fields(section: str) -> Iterator[tuple[str, str, str]]:
    """The names, the type and the meaning of each item of a section."""
    for head, meaning in re.findall(r"(?m)^(\S.*)((?:\n .*)*)", section):
        names, _, kind = head.partition(" : ")
        yield names, kind, " ".join(meaning.split())


def parameters(entry: Entry) -> list[inspect.Parameter]:
    try:
        found = list(inspect.signature(entry.thing).parameters.values())
    except ValueError:  # an exception that takes only its message
        return []
    return found[1:] if entry.owner else found


def _call(entry: Entry) -> str:
    """The signature without its types, which the list under it gives in words."""
    bare = []
    for each in parameters(entry):
        plain = each.default is each.empty or isinstance(each.default, str | float | int | None)
        bare.append(each.replace(annotation=each.empty, default=each.default if plain else ...))
    start = entry.name if entry.owner else f"{entry.package}.{entry.name}"
    call = f"{start}{inspect.Signature(bare)}".replace("=Ellipsis", "=...")
    return textwrap.fill(call, 96, subsequent_indent="    ")


def _markdown(text: str, links: dict[str, str]) -> str:
    def code(match: re.Match[str]) -> str:
        linked = len(match[1]) == 1 and match[2] in links
        return f"[`{match[2]}`]({links[match[2]]})" if linked else f"`{match[2]}`"

    text = re.sub(r"(`{1,2})([^`]+)\1", code, text)
    return re.sub(r"docs/([\w/-]+\.md)", r"[\1](../\1)", text)


def _describe(
    entry: Entry, homes: dict[tuple[str, str], Entry], links: dict[str, str]
) -> list[str]:
    found = sections(entry.thing)
    parts = [f"{'###' if entry.owner else '##'} {entry.name}", _markdown(found.pop(""), links)]
    if parameters(entry):
        parts.append(f"```text\n{_call(entry)}\n```")
    for title, text in found.items():
        if title == "Examples":
            parts.append(f"```pycon\n{text}\n```")
            continue
        items = []
        for names, kind, meaning in fields(text):
            named = names if title == "Returns" and not kind else f"`{names}`"
            items.append(f"- {named}{f' ({kind})' if kind else ''}: {_markdown(meaning, links)}")
        parts += [f"**{title}**", "\n".join(items)]
    shared = [
        f"[`{name}`]({home.link})"
        for name, method in methods(entry.thing).items()
        if (home := homes[method.__module__, method.__qualname__]).owner is not entry.thing
    ]
    return [*parts, f"It also has {', '.join(shared)}."] if shared else parts


def api_pages(note: str) -> dict[str, list[str]]:
    """The paragraphs of each page, by its path under docs/."""
    listed = entries()
    links = {entry.name: entry.link for entry in listed}
    homes = {(entry.thing.__module__, entry.thing.__qualname__): entry for entry in listed}
    index = [
        "# Python reference",
        "Every public class and function, with its parameters and an example. "
        f"[Python API](../python.md) is the place to start. {note}",
    ]
    pages = {"api/index.md": index}
    for page, (title, opening, _) in PAGES.items():
        own = [entry for entry in listed if entry.page == page]
        parts = [f"# {title}", f"{opening} The [index](index.md) lists every name. {note}"]
        pages[f"api/{page}.md"] = parts + [p for e in own for p in _describe(e, homes, links)]
        rows = [
            f"| [`{e.name}`]({e.link}) | {_markdown(e.thing.__doc__.splitlines()[0], {})} |"
            for e in own
            if e.owner in (None, ews.Monitor)
        ]
        index += [
            f"## [{title}]({page}.md)",
            "\n".join(["| Name | Purpose |\n| --- | --- |", *rows]),
        ]
    return pages
