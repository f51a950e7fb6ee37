"""Write ews.toml: the commented file of a new workspace, and a change to one setting."""

import ast
import copy
import inspect
import textwrap
import typing
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from ews.disk import write_whole
from ews.settings.files import check, parse_toml
from ews.settings.root import Settings


def save_setting(path: Path, key: str, value: Any) -> None:
    """Set a dotted key, keeping the file's comments. An invalid value leaves the file as it was."""
    content = parse_toml(path)
    try:
        document = tomlkit.parse(path.read_text(encoding="utf-8-sig"))
    except ValueError:  # saved in another encoding: the values matter more than the comments
        document = tomlkit.parse(tomlkit.dumps(content))
    *sections, name = key.split(".")
    table: Any = document
    for section in sections:
        table = table.setdefault(section, tomlkit.table())
    table[name] = value
    check(path.name, document.unwrap(), Settings)
    write_whole(path, tomlkit.dumps(document).encode())


def tables(
    model: type[BaseModel] = Settings, path: str = ""
) -> Iterator[tuple[str, str, dict[str, FieldInfo]]]:
    """Each table of the settings: its TOML header, what it is for, and its plain fields."""
    for name, field in _described(model).items():
        if inner := _section_in(field.annotation):
            origin = typing.get_origin(field.annotation)
            key = f"{path}{field.alias or name}" + (".NAME" if origin is dict else "")
            plain = {
                each.alias or word: each
                for word, each in _described(inner).items()
                if not _section_in(each.annotation)
            }
            header = f"[[{key}]]" if origin in (list, tuple) else f"[{key}]"
            yield header, " ".join((field.description or inner.__doc__ or "").split()), plain
            yield from tables(inner, f"{key}.")


def default_as_toml(field: FieldInfo) -> str | None:
    value = None if field.is_required() else field.get_default(call_default_factory=True)
    if value is None:
        return None
    value = to_jsonable_python(value)
    if not isinstance(value, dict):
        return tomlkit.item(value).as_string()
    table = tomlkit.inline_table()
    table.update(value)
    return table.as_string()


def commented_settings() -> str:
    """Every setting at its default, commented out, so that later defaults still reach the user."""
    lines = ["## Settings of ews. To change one, remove the # before it and before its [table]."]
    for header, purpose, fields in tables():
        lines += ["", "", *_comment(purpose), f"# {header}"]
        for name, field in fields.items():
            default = default_as_toml(field) or "..."
            lines += ["", *_comment(field.description or ""), f"# {name} = {default}"]
    return "\n".join(lines) + "\n"


def _described(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """The fields, each with the docstring below it. Pydantic would read these at every start."""
    fields = {name: copy.copy(field) for name, field in model.model_fields.items()}
    (definition,) = ast.parse(inspect.getsource(model)).body
    assert isinstance(definition, ast.ClassDef)
    for statement in pairwise(definition.body):
        match statement:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                fields[name].description = inspect.cleandoc(text)
    return fields


def _comment(text: str) -> list[str]:
    return [f"## {line}" for line in textwrap.wrap(" ".join(text.split()), 92)]


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)
