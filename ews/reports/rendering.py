"""Fill the Jinja templates. Whatever a context holds is shown as text, never as markup."""

import functools
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from ews import __version__
from ews.errors import InputError
from ews.indicators.catalogue import format_value
from ews.reports.glossary import Explainer, terms_in
from ews.resources import shipped

if TYPE_CHECKING:
    import jinja2
from markupsafe import Markup, escape

MISSING = "n/a"


def render(template: str, context: Mapping[str, Any], template_dirs: Iterable[Path] = ()) -> str:
    """The filled template, from the first of ``template_dirs`` that has it, else ours.

    A user's copy can extend ours as ``ews/<name>``. Templates named ``*.txt.j2`` or ``*.md.j2``
    are plain text; all others are escaped as HTML.
    """
    import jinja2  # here, since output for a terminal needs only the formats below

    ours = shipped("templates")
    folders = tuple(Path(folder) for folder in template_dirs if Path(folder) != ours)
    folders = tuple(filter(Path.is_dir, folders))  # others share the compiled templates
    # Jinja notices an edited file, but not a new one that should override what it has cached.
    overrides = tuple(sorted(file for folder in folders for file in folder.rglob("*")))
    try:
        return _environment(folders, overrides).get_template(template).render(context)
    except jinja2.TemplateSyntaxError as error:
        cause = f"{error.message} Mend the template, or remove it to use ours."
        raise InputError(error.filename or template, cause, f"line {error.lineno}") from error
    except jinja2.TemplateNotFound as error:
        raise InputError(str(error.name), "there is no such template.") from error
    except Exception as error:
        if not (place := _place_in(overrides, error)):
            raise
        cause = f"{error}. Mend the template, or remove it to use ours."
        raise InputError(place[0], cause, f"line {place[1]}") from error


def _place_in(files: tuple[Path, ...], error: Exception) -> tuple[str, int] | None:
    """The innermost line of the user's own templates that the error passed through."""
    place, step = None, error.__traceback__
    while step:
        if Path(step.tb_frame.f_code.co_filename) in files:
            place = step.tb_frame.f_code.co_filename, step.tb_lineno
        step = step.tb_next
    return place


@functools.lru_cache(maxsize=8)
def _environment(folders: tuple[Path, ...], _overrides: tuple[Path, ...]) -> "jinja2.Environment":
    import jinja2

    from ews.reports.compiled_templates import CompiledTemplates

    ours = jinja2.FileSystemLoader(shipped("templates"))
    loaders = [jinja2.FileSystemLoader(folders), ours, jinja2.PrefixLoader({"ews": ours})]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=lambda name: not (name or "").endswith((".txt.j2", ".md.j2")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        bytecode_cache=CompiledTemplates(),
    )
    environment.filters.update(amount=amount, number=number, percent=percent, shown=shown)
    environment.filters.update(terms_in=terms_in, whole_dates=whole_dates)
    environment.globals.update(version=__version__, Explainer=Explainer)
    return environment


def is_missing(value: Any) -> bool:
    """None, NaN, NaT or pandas' NA."""
    try:
        return value is None or bool(value != value)
    except TypeError:
        return True


def shown(value: Any, spec: str = "") -> str:
    """``format(value, spec)``, and "n/a" for a missing value. The spec ``p`` is for p-values."""
    if is_missing(value):
        return MISSING
    if isinstance(value, str):
        return value
    if spec == "p":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    return format(value, spec).replace("inf", "∞")


def number(value: float | None, digits: int = 0) -> str:
    return shown(value, f"z,.{digits}f")


def whole_dates(text: str) -> Markup:
    """The text as HTML, in which no line breaks inside a date."""
    safe = str(escape(text))
    return Markup(re.sub(r"\d{4}-\d\d-\d\d:?", r'<span class="nowrap">\g<0></span>', safe))


def amount(thousands: float | None) -> str:
    return MISSING if is_missing(thousands) else format_value(cast(float, thousands), "amount")


def percent(value: float | None, digits: int = 1) -> str:
    return shown(value, f"z,.{digits}%")
