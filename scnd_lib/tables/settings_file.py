"""Reads the settings from network.yaml or from a sheet."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import yaml

from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables import limits
from scnd_lib.tables.dataset import cell_text
from scnd_lib.tables.settings import fold

SETTINGS_FILE = "network.yaml"
SETTINGS_SHEET = "settings"
_HEADERS = {"setting", "settings", "key", "name", "parameter"}
# How many levels a dotted key has at most; the last may hold dots itself.
_DEPTHS = {"columns": 3, "tables": 3}


class _Builder:
    """Builds values from YAML's nodes without YAML's guesses: `no`, `010` and `1.10` stay the text that they are.

    The settings' own types then decide what is a number or a flag.
    """

    def __init__(self, file: str, row: int | None) -> None:
        self.file, self.row = file, row
        self.num_values = 0
        self.findings: list[Finding] = []

    def value(self, node: yaml.Node) -> Any:
        self.num_values += 1
        limits.refuse_past(limits.MAX_SETTINGS_VALUES, self.num_values, "values, with aliases spelt out", self.file)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item) for item in node.value]
        return node.value if getattr(node, "style", None) else _plain(node.value)

    def _mapping(self, node: yaml.MappingNode) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        seen = set()
        for key, item in node.value:
            row, value = self.row or key.start_mark.line + 1, self.value(item)
            if not isinstance(key, yaml.ScalarNode):
                self.findings.append(Finding("a key must be a plain name", self.file, row))
            elif key.value == "<<" and isinstance(value, dict):
                merged |= value
            elif _key(key.value) in seen:
                self.findings.append(_repeated(key.value, self.file, row))
            else:
                seen.add(_key(key.value))
                own[key.value.strip()] = value
        return merged | own


def _repeated(key: str, file: str, row: int) -> Finding:
    return Finding("the key is given twice", file, row, value=key, expected="each key once")


def _plain(text: str) -> Any:
    """A number only if that loses nothing of the text."""
    if text in ("", "~", "null", "Null", "NULL"):
        return None
    if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?[0-9]+\.[0-9]+", text) and repr(float(text)) == text else text


def _key(name: str) -> str:
    return re.sub(r"[ -]", "_", fold(name))


def _parse(text: str, file: str, row: int | None = None) -> Any:
    builder = _Builder(file, row)
    # Editors indent with tabs, and text from a web page has no-break spaces. YAML takes neither.
    text = re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text.replace("\xa0", " ")).replace("\t", " ")
    try:
        node = yaml.compose(text, yaml.BaseLoader)
        value = None if node is None else builder.value(node)
    except RecursionError:
        raise BadInput(Finding("nested too deeply, or an anchor holds itself", file, row)) from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line = "".join(text.splitlines()[mark.line : mark.line + 1]).strip()[:80] if mark else ""
        place = row or (mark.line + 1 if mark else None)
        expected = "lines of `key: value`, with quotes around a value such as ','"
        raise BadInput(Finding(f"not valid YAML: {error.problem}", file, place, "", line or None, expected)) from None
    except yaml.YAMLError as error:
        raise BadInput(Finding(f"not valid YAML: {str(error).splitlines()[0]}", file, row)) from None
    if builder.findings:
        raise BadInput(builder.findings)
    return value


def _tidied(settings: dict[str, Any]) -> dict[str, Any]:
    """Keys in their own spelling, and without those left blank."""
    tidy = {_key(key): value for key, value in settings.items() if value is not None}
    if isinstance(tidy.get("tiers"), str):
        tidy["tiers"] = [tier.strip() for tier in re.split("[,;]", tidy["tiers"])]
    return tidy


def settings_from_yaml(text: str, file: str) -> dict[str, Any]:
    settings = _parse(text, file)
    if not isinstance(settings, dict):
        message = "holds no settings" if settings is None else "not a list of settings"
        raise BadInput(Finding(message, file, expected="lines of `key: value`, such as `tiers: [plant, customer]`"))
    return _tidied(settings)


def settings_from_rows(rows: Iterable[Sequence[Any]], file: str, known: Iterable[str]) -> dict[str, Any]:
    """A key and its value on each row; `max_open.dc` is a key too. Further cells are notes, or more tiers."""
    settings: dict[str, Any] = {}
    findings: list[Finding] = []
    for row, key, cells in _setting_rows(rows, set(known)):
        head, _, rest = key.partition(".")
        path = [_key(head), *(rest.split(".", _DEPTHS.get(_key(head), 2) - 2) if rest else ())]
        try:
            value = _cell_value(path, cells, file, row)
        except BadInput as error:
            findings += error.findings
            continue
        parent: Any = settings
        for name in path[:-1]:
            parent = parent.setdefault(name, {}) if isinstance(parent, dict) else None
        if not isinstance(parent, dict) or path[-1] in parent:
            findings.append(_repeated(key, file, row))
        else:
            parent[path[-1]] = value
    if findings:
        raise BadInput(findings)
    return _tidied(settings)


def _setting_rows(rows: Iterable[Sequence[Any]], known: set[str]) -> list[tuple[int, str, list[str]]]:
    """Row number, key and the cells after it, for each row that gives a value."""
    found = []
    is_reversed = False
    for row, values in enumerate(rows, start=1):
        cells = [cell_text(value).strip() for value in values]
        is_reversed |= [fold(cell) in _HEADERS or fold(cell) for cell in cells if cell] == ["value", True]
        cells = cells[::-1] if is_reversed else cells
        start = next((position for position, cell in enumerate(cells) if cell), len(cells))
        if any(cells[start + 1 : start + 2]):
            found.append((row, cells[start].rstrip(": "), cells[start + 1 :]))
    # What stands above a header is a title, unless it is a setting.
    header = next((row for row, key, _ in found if fold(key) in _HEADERS), 0)
    return [(row, key, cells) for row, key, cells in found if row > header or _key(key.partition(".")[0]) in known]


def _cell_value(path: list[str], cells: list[str], file: str, row: int) -> Any:
    if cells[0][0] in "[{" or (len(path) == 1 and ": " in cells[0]):
        return _parse(cells[0] if cells[0][0] in "[{" else f"{{{cells[0]}}}", file, row)
    if path == ["tiers"] and not re.search("[,;]", cells[0]):
        return [cell for cell in cells if cell]
    return _plain(cells[0])
