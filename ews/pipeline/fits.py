"""A fit that is due: any process can make it, and only the workspace's own keeps and loads it."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import BaseFileLock, FileLock

from ews import corrections
from ews.disk import write_whole
from ews.errors import ModelError
from ews.models.fitting import Fitted, TooFewFailures
from ews.models.recipe import Candidate
from ews.models.storage import to_bytes, to_score_with
from ews.reports.model_card import model_card
from ews.store import connect, transaction
from ews.store.connection import let_go
from ews.store.models import record_fit, record_version
from ews.workspace import Workspace

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Made:
    """A new fit as it is stored."""

    version: str
    card: dict[str, Any]
    raw: bytes


@dataclass(frozen=True)
class DueFit:
    """``fit`` takes the whole panel, and nothing else. ``facts`` go on the model's card.

    ``bases`` are the digests of what it rests on: with this release's recipe, and with any.
    """

    candidate: Candidate
    year: int
    bases: tuple[str, str]
    fit: Callable[[pd.DataFrame], Fitted]
    facts: dict[str, Any]

    def make(self, panel: pd.DataFrame, keep: Callable[[Made | None], None]) -> Fitted | None:
        """The model, or None for too few failures. ``keep`` is given what is to be stored."""
        let_go()
        try:
            fitted = self.fit(panel)
        except TooFewFailures:
            keep(None)
            return None
        if fitted.bundled:  # nothing moved it
            return fitted
        card = {**fitted.card, **self.facts, "correction": corrections.latest()}
        fitted = replace(fitted, card=card)
        keep(Made(fitted.version, card, to_bytes(fitted, self.candidate)))
        return fitted


Found = Fitted | DueFit | None
"""What a workspace has for a year: a stored model, a fit to make, or too few failures."""


def fitting_turn(
    workspace: Workspace, population: str, candidate: Candidate, year: int
) -> BaseFileLock:
    """Whoever comes second waits, and then finds the first one's fit."""
    workspace.state.mkdir(mode=0o700, exist_ok=True)
    return FileLock(workspace.state / f"fit-{population}-{candidate.key[0]}-{year}.lock")


def keep_fit(
    workspace: Workspace, population: str, revision: int, due: DueFit, made: Made | None
) -> None:
    """Store a fit, or that there was none to be had. Hold its `fitting_turn`."""
    if made:
        # The files come first: killed before the commit, we leave only what the next fit replaces.
        path = _path(workspace, population, made.version)
        write_whole(path, made.raw)
        write_whole(path.with_suffix(".md"), model_card(made.version, made.card).encode())
    with connect(workspace) as db, transaction(db):
        if made:
            digest = hashlib.sha256(made.raw).hexdigest()
            record_version(db, population, made.version, due.candidate.key, digest, made.card)
        record_fit(
            db, population, due.bases[0], made.version if made else None, due.bases[1], revision
        )


def load_fit(
    workspace: Workspace,
    population: str,
    candidate: Candidate,
    version: str,
    digest: str | None,
    *,
    warn: bool = True,
) -> Fitted | None:
    """A kept fit, or None if its file is lost, changed or of no use to this release."""
    path = _path(workspace, population, version)
    try:
        raw = path.read_bytes()
        if hashlib.sha256(raw).hexdigest() != digest:
            raise ModelError("It has changed since it was stored.")
        return to_score_with(raw, candidate)
    except (FileNotFoundError, ModelError) as error:
        cause = "It is missing." if isinstance(error, FileNotFoundError) else error
        if warn:
            _log.warning("%s cannot be used, and is fitted again. %s", path, cause)
        return None


def _path(workspace: Workspace, population: str, version: str) -> Path:
    return workspace.models / population / f"{version}.skops"
