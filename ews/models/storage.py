"""A fitted model as bytes, in the skops format: arrays and JSON, and never a pickle."""

import importlib
import json
import sys
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ews.errors import ModelError
from ews.models.fitting import Fitted, quietly
from ews.models.plain_reading import read_plainly
from ews.models.recipe import Candidate
from ews.models.term import TermModel

_TRUSTED = ("ews.models.", "sklearn.", "lightgbm.", "scipy.", "numpy.dtype", "collections.")


def to_bytes(fitted: Fitted, candidate: Candidate) -> bytes:
    """Refuses a model that could not be loaded again."""
    content = {"version": fitted.version, "model": fitted.model, "card": json.dumps(fitted.card)}
    try:
        raw = _skops().dumps(content, compression=zipfile.ZIP_DEFLATED)
    except (TypeError, ValueError, RecursionError) as error:
        raise ModelError(
            f"The model {candidate} cannot be stored without pickle: {error}"
        ) from error
    _trusted_types(raw, candidate)
    return raw


def from_bytes(raw: bytes, candidate: Candidate) -> Fitted:
    """Builds no object but those of our libraries, and of the candidate's own estimator.

    A model that loads but no longer predicts, as after a library's upgrade, is refused as well.
    """
    import sklearn
    from sklearn.exceptions import InconsistentVersionWarning

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", InconsistentVersionWarning)
            content = _skops().loads(raw, trusted=_trusted_types(raw, candidate))
    except InconsistentVersionWarning as error:
        stored, installed = error.original_sklearn_version, sklearn.__version__
        raise ModelError(
            f"It was stored by scikit-learn {stored}, not by this one ({installed})."
        ) from None
    except ModelError:
        raise
    except Exception as error:  # each library fails in its own way on another version's objects
        raise ModelError(f"It is not a model that this release can load ({error}).") from error
    return _fitted(content)


def to_score_with(raw: bytes, candidate: Candidate) -> Fitted:
    """As `from_bytes`, but a forward hazard comes as its formula alone, which is far quicker."""
    content = read_plainly(raw)
    return _fitted(content) if content else from_bytes(raw, candidate)


def _fitted(content: dict[str, Any]) -> Fitted:
    _try_out(content["model"])
    return Fitted(content["version"], content["model"], json.loads(content["card"]))


def _try_out(model: TermModel) -> None:
    if model.medians is None:
        return
    try:
        with quietly():
            model.predict(
                pd.DataFrame([model.medians], columns=model.features), [*model.estimators]
            )
    except Exception as error:
        raise ModelError(
            f"It does not predict with the libraries now installed ({type(error).__name__}: "
            f"{error})."
        ) from error


def _skops() -> Any:
    """Its import lists all of scikit-learn, and so loads torch and dask where installed: 2 s."""
    if "skops.io" in sys.modules:
        return importlib.import_module("skops.io")
    unwanted = [name for name in ("torch", "dask") if name not in sys.modules]
    for name in unwanted:
        sys.modules[name] = None  # type: ignore[assignment]
    try:
        return importlib.import_module("skops.io")
    finally:
        for name in unwanted:
            del sys.modules[name]


def _trusted_types(raw: bytes, candidate: Candidate) -> list[str]:
    named = _skops().get_untrusted_types(data=raw)
    strangers = [name for name in named if not name.startswith(_TRUSTED)]
    if strangers:
        own = tuple(f"{module}." for module in _modules(candidate.build()))
        if strangers := [name for name in strangers if not name.startswith(own)]:
            raise ModelError(
                f"The model {candidate} holds {', '.join(strangers)}, which is not trusted. Keep "
                "what it learns in arrays, plain values and scikit-learn estimators."
            )
    return named


def _modules(estimator: Any) -> Iterator[str]:
    """Where the estimator, and those nested in it, are defined."""
    nested = estimator.get_params().values() if hasattr(estimator, "get_params") else ()
    yield from (type(each).__module__ for each in (estimator, *nested) if hasattr(each, "fit"))
