"""The errors and warnings that a user can act on."""

import importlib
from types import ModuleType


class EwsError(Exception):
    """A mistake that you can mend, explained in a sentence. The base of all our errors.

    The command line prints the sentence and exits with 1.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews import EwsError, rate_banks
    >>> try:
    ...     rate_banks(pd.DataFrame({"pd": [5]}))
    ... except EwsError as error:
    ...     print(error)
    Each pd must be a fraction from 0 to 1, or missing. Divide percent by 100.
    """


class InputError(EwsError):
    """A file that cannot be read safely. It is an `EwsError`.

    Parameters
    ----------
    file : str
        The file's name.
    cause : str
        What is wrong, and the way out.
    place : str, optional
        Where in the file, such as "row 214".

    Examples
    --------
    >>> from ews import InputError
    >>> error = InputError("q3.csv", "total_assets is not a number.", "row 214")
    >>> print(error)
    q3.csv, row 214: total_assets is not a number.
    >>> error.place
    'row 214'
    """

    def __init__(self, file: str, cause: str, place: str | None = None) -> None:
        super().__init__(file, cause, place)
        self.file, self.cause, self.place = file, cause, place

    def __str__(self) -> str:
        where = f"{self.file}, {self.place}" if self.place else self.file
        return f"{where}: {self.cause}"


class SettingsError(InputError):
    """A settings, rules, scale, schedule or mapping file that is not valid."""


class ModelError(EwsError, ValueError):
    """Data or options that a model cannot take. It is an `EwsError` and a ``ValueError``.

    Examples
    --------
    >>> from ews.models import PenalisedLogit
    >>> PenalisedLogit().fit([[0.08], [0.12]], [0, 0])
    Traceback (most recent call last):
    ews.errors.ModelError: The training rows hold one class only, and a model needs both ...
    """


class UnknownColumn(EwsError):
    """A column that its frame does not declare."""


class EwsWarning(UserWarning):
    """The base of our warnings. Filter it to silence them all, or to make them errors.

    Examples
    --------
    >>> import warnings
    >>> from ews import EwsWarning
    >>> from ews.evaluation import auroc
    >>> with warnings.catch_warnings(action="error", category=EwsWarning):
    ...     auroc(["failed", "survived"], [0.1, 0.9])
    Traceback (most recent call last):
    ews.errors.EwsWarning: The failures score lower than the survivors. With text labels, ...
    """


class ModelWarning(EwsWarning):
    """The base of the warnings about a model's data or fit.

    Filter it to silence them all or, as in these examples, to make them errors.

    Examples
    --------
    >>> import warnings
    >>> from ews.demo import generate_ratios
    >>> from ews.models import LogitClassifier, ModelWarning
    >>> X, y = generate_ratios()
    >>> with warnings.catch_warnings(action="error", category=ModelWarning):
    ...     LogitClassifier().fit(X.assign(flag=0), y)
    Traceback (most recent call last):
    ews.models.checks.ConstantColumnWarning: Left out, for having one value or none in the ...
    """


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an optional extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise EwsError(
            f"This needs the '{extra}' extra ({module} is missing). "
            f'In a checkout of ews, run: pip install ".[{extra}]". From a folder of wheels: '
            f'pip install --no-index --find-links FOLDER "ews-monitor[{extra}]"'
        ) from error
