"""The terms of glossary.toml, and which of them a page uses."""

import functools
import html
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

_UNSEEN = re.compile(r'<(?:style|title|span class="name"|a class="name")[^>]*>[^<]*')
_TAG = re.compile(r"<[^>]*>")
_WORD = re.compile(r"\w+(?:-\w+)*\+?")


@dataclass(frozen=True)
class Term:
    """``brief`` says what it is in a few words, and ``page`` is the manual's, under docs/."""

    group: str
    name: str
    brief: str
    more: str
    also: tuple[str, ...]
    page: str
    common: bool

    @property
    def anchor(self) -> str:
        return "term-" + "-".join(re.findall(r"[a-z0-9]+", self.name.lower()))

    @property
    def meaning(self) -> str:
        return f"{self.brief[0].upper()}{self.brief[1:]}. {self.more}".rstrip()

    @functools.cached_property
    def forms(self) -> list[str]:
        """Its spellings and their plurals, as they stand in what `_words` gives."""
        spelt = [_words(each).strip() for each in (self.name, *self.also)]
        return [f" {each}{ending} " for each in spelt for ending in ("", "s")]


@functools.cache
def glossary() -> tuple[Term, ...]:
    text = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    return tuple(
        Term(
            group,
            name,
            said["is"],
            said.get("more", ""),
            tuple(said.get("also", ())),
            said.get("page", ""),
            said.get("common", False),
        )
        for group, terms in tomllib.loads(text).items()
        for name, said in terms.items()
    )


def terms_in(page: str, names: Iterable[str] = ()) -> list[Term]:
    """The terms in the visible words of HTML or plain text, in the order of their first use.

    A word in one of the ``names`` is no term: there is a Champion Bank.
    """
    # A long report repeats most of its pieces.
    pieces = dict.fromkeys(_TAG.split(_UNSEEN.sub("<>", str(page))))
    text = html.unescape(" ".join(pieces))
    for name in names:
        text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", " ", text)
    words = _words(text)
    known, places = set(words.split()), {}
    for term in glossary():
        likely = (form for form in term.forms if known.issuperset(form.split()))
        if found := [place for form in likely if (place := words.find(form)) >= 0]:
            places[term] = min(found)
    return sorted(places, key=places.__getitem__)


class Explainer:
    """Follows a reader down a page, so that each term is explained once, where it is first met."""

    def __init__(self) -> None:
        self._met: set[Term] = set()

    def new_in(self, passage: str, names: Iterable[str] = ()) -> list[Term]:
        """Its terms that still need explaining, and those that their explanations bring up."""
        used = terms_in(passage, names)
        new = [term for term in used if not term.common and term not in self._met]
        self._met.update(new)
        return new + self.new_in(". ".join(term.brief for term in new)) if new else []


def look_up(text: str) -> list[Term]:
    """The terms spelt so, in any case, or else those that the text uses or is a part of."""
    asked = _words(text).lower()
    exact = [
        term
        for term in glossary()
        if asked in map(str.lower, (*term.forms, *map(_words, term.name.split(","))))
    ]
    partly = [term for term in glossary() if asked.strip() in " ".join(term.forms).lower()]
    return exact or terms_in(text) or (partly if asked.strip() else [])


def _words(text: str) -> str:
    """In lower case but for abbreviations, so that CAR is no car."""
    words = _WORD.findall(text)
    kept = {w: w if w[:2].isupper() and w[1:2].isalpha() else w.lower() for w in set(words)}
    return f" {' '.join(map(kept.__getitem__, words))} "
