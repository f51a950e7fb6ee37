"""Read a TOML file that a person edits, and check it against a pydantic model."""

import codecs
import difflib
import re
import tomllib
import typing
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ews.errors import SettingsError

MAX_BYTES = 1_000_000

_COMMENT = re.compile(rb"""(?m)^((?:[^"'#\r\n]|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')*+)#[^\r\n]*""")
_SLIPS = {
    "^```": "Remove the code fence.",
    "[“”„‘’«»]": 'Use straight quotes, as in "text".',
    "[\xa0\u2009\u202f\u3000]": "Replace the no-break space with an ordinary one.",
    r'"[^"]*\\': "Put a path with backslashes in single quotes.",
    r"=\s*(?i:true|false|yes|no|on|off)\s*(#|$)": "Write true or false, in lower case.",
    r"=\s*-?\d+,\d": "Write a number with a decimal point, and no commas.",
    r"=\s*[^\W\d]": 'Put text in quotes, as in key = "text".',
    r"^\s*\w+\s*:": "Write key = value, with an equals sign.",
}

Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    """A table of settings. An unknown key is an error, since it is most often a typing slip."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def read_toml(path: Path, model: type[Model]) -> Model:
    return check(path.name, parse_toml(path), model)


def parse_toml(path: Path) -> dict[str, Any]:
    return parse_toml_bytes(path.name, read_limited(path))


def read_limited(path: Path) -> bytes:
    """The file, or enough of it to show that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(str(path), f"cannot be read ({error.strerror}).") from error


def parse_toml_bytes(file: str, raw: bytes) -> dict[str, Any]:
    if len(raw) > MAX_BYTES:
        raise SettingsError(file, f"is larger than the limit of {MAX_BYTES:,} bytes.")
    text = _decode(file, raw).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(file, f"is not valid TOML: {error}.{_hint(text, error)}") from error
    except RecursionError:
        raise SettingsError(file, "is nested too deeply.") from None


def check(file: str, content: dict[str, Any], model: type[Model]) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        # A misspelt key also makes the right one "missing": name the slip first.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        cause = first["msg"].removeprefix("Value error, ").rstrip(".")
        if first["type"] == "extra_forbidden":
            near = difflib.get_close_matches(str(first["loc"][-1]), _keys(model, set()), 1)
            cause = "is not a known key" + (f". Did you mean {near[0]}?" if near else "")
        # Not chained: pydantic's own text quotes the input, which could be a secret.
        cause += "" if cause.endswith("?") else "."
        raise SettingsError(file, cause, _place(content, first["loc"]) or None) from None


def _decode(file: str, raw: bytes) -> str:
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = "utf-16" if wide else "utf-8-sig"
    if not wide and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    if encoding == "utf-8-sig" and b'"""' not in raw and b"'''" not in raw:
        raw = _COMMENT.sub(rb"\1", raw)  # an accent there does no harm, whatever its code page
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SettingsError(file, "is not UTF-8 text. Save it as UTF-8.", f"line {line}") from error


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The usual slip on the line that failed. The line is not quoted: it could hold a secret."""
    at = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(at[1]) - 1 if at else -1][:1000]
    return next((f" {hint}" for slip, hint in _SLIPS.items() if re.search(slip, line)), "")


def _place(content: Any, location: tuple[int | str, ...]) -> str:
    """``rule "high_pd".level 2.severity``: list entries go by their name where they have one."""
    text = ""
    for step in location:
        try:
            content = content[step]
        except (KeyError, IndexError, TypeError):
            content = None
        if isinstance(step, int):
            name = content.get("name") if isinstance(content, dict) else None
            text += f' "{name}"' if isinstance(name, str) else f" {step + 1}"
        else:
            text += f".{step}" if text else step
    return text


def _keys(annotation: Any, seen: set[Any]) -> list[str]:
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [key for inner in typing.get_args(annotation) for key in _keys(inner, seen)]
    if annotation in seen:
        return []
    seen.add(annotation)
    return [
        key
        for name, field in annotation.model_fields.items()
        for key in (field.alias or name, *_keys(field.annotation, seen))
    ]
