"""Checks of an estimator's options, made when it is fitted."""

from numbers import Integral, Real

from ews.errors import ModelError


def check_counts(model: object, *names: str, optional: bool = False) -> None:
    for name in names:
        value = getattr(model, name)
        if not (isinstance(value, Integral) and int(value) >= 1) and not (
            optional and value is None
        ):
            raise ModelError(f"{name} is {value!r}. Give a whole number of at least 1.")


def check_shares(model: object, *names: str) -> None:
    for name in names:
        value = getattr(model, name)
        if not (isinstance(value, Real) and 0 < float(value) <= 1):
            raise ModelError(f"{name} is {value!r}. Give a number above 0 and at most 1.")
