"""Prints docs/reference.md from the models' declarations."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pydantic.fields import FieldInfo

from scnd_lib.model import Model
from scnd_lib.registry import models
from scnd_lib.tables.schema import Table
from scnd_lib.tables.settings import Settings

INTRODUCTION = """# Reference

Every table, setting, method and input kind, generated from the declarations that validation uses. Names in bold are
required. [files.md](files.md) tells how files are read, and [runs.md](runs.md) has the keys of a job file."""


def _grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, ["---"] * len(header), *rows])


def _name(name: str, is_required: bool) -> str:
    return f"**`{name}`**" if is_required else f"`{name}`"


def _fields(fields: dict[str, FieldInfo]) -> Iterator[list[str]]:
    for name, field in fields.items():
        has_default = not field.is_required() and field.default not in (None, {}, "")
        yield [_name(name, field.is_required()), str(field.default) if has_default else "", field.description or ""]


def _table(table: Table) -> str:
    key = f" One row for each {', '.join(table.key)}." if table.key else ""
    rows = ([_name(column.name, column.required), column.expected, column.doc] for column in table.columns)
    return f"{_name(table.name, table.required)}: {table.doc}{key}\n\n{_grid(['column', 'values', 'meaning'], rows)}"


def _model(model: Model[Any, Any]) -> Iterator[str]:
    yield f"## `{model.name}`\n\n{model.summary} See [its page](models/{model.name}.md)."
    shared = Settings.model_fields
    own = {
        name: field
        for name, field in model.settings.model_fields.items()
        if name != "model" and (name not in shared or field.description != shared[name].description)
    }
    yield f"### Settings\n\n{_grid(['key', 'default', 'meaning'], _fields(own))}"
    yield "### Tables"
    yield from map(_table, model.tables)
    yield f"### Methods\n\n{_grid(['method', 'is'], ([f'`{m.name}`', m.summary] for m in model.methods))}"
    by_parameters: dict[Any, list[str]] = {}
    for method in model.methods:
        by_parameters.setdefault(method.parameters, []).append(f"`{method.name}`")
    rows = [[", ".join(names), *row] for kind, names in by_parameters.items() for row in _fields(kind.model_fields)]
    yield _grid(["method", "parameter", "default", "meaning"], rows)
    kinds = [(kind.kind, kind.summary) for kind in model.generators]
    kinds += [(kind.kind, kind.summary) for kind in model.formats]
    yield f"### Input kinds\n\n{_grid(['kind', 'is'], ([f'`{kind}:`', summary] for kind, summary in kinds))}"


def reference() -> str:
    shared = _grid(["key", "default", "meaning"], _fields(Settings.model_fields))
    parts = [
        INTRODUCTION,
        f"## Settings of every model\n\nIn network.yaml, or a workbook's `settings` sheet.\n\n{shared}",
    ]
    return "\n\n".join([*parts, *(part for model in models().values() for part in _model(model))]) + "\n"


if __name__ == "__main__":
    print(reference(), end="")
