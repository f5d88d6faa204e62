"""Finds the settings and tables of an input, in a folder or a workbook, and reads their cells."""

import posixpath
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from scnd_lib.findings import BadInput, Finding, did_you_mean
from scnd_lib.registry import DEFAULT_MODEL, get_model, models
from scnd_lib.tables import limits
from scnd_lib.tables.dataset import Layout, RawInput
from scnd_lib.tables.decoding import Decoder
from scnd_lib.tables.delimited import read_delimited
from scnd_lib.tables.files import accessing, fetch, filesystem, without_credentials
from scnd_lib.tables.headers import NUM_TOP_ROWS, known_columns, under_header
from scnd_lib.tables.names import near_miss, squash, table_names, words
from scnd_lib.tables.parquet import is_parquet, read_parquet
from scnd_lib.tables.schema import Table
from scnd_lib.tables.settings import IGNORE, Reading, TableSource, fold
from scnd_lib.tables.settings_file import SETTINGS_FILE, SETTINGS_SHEET, settings_from_rows, settings_from_yaml
from scnd_lib.tables.workbooks import WORKBOOK_SUFFIXES, Workbook, is_workbook

__all__ = ["SETTINGS_FILE", "input_files", "read_input", "read_tables"]

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *WORKBOOK_SUFFIXES)
# Windows hides extensions, so Notepad's own goes unseen.
_SETTINGS_FILES = (SETTINGS_FILE, "network.yml", "network.yaml.txt")


def read_input(location: str, overrides: Mapping[str, Any] | None = None) -> RawInput:
    """The settings at a location, and the tables of the model that they name."""
    place = _Place(location)
    settings, file = place.settings()
    settings = {**settings, **(overrides or {})}
    model = get_model(str(settings.get("model") or DEFAULT_MODEL).strip().lower(), file or SETTINGS_FILE)
    raw = _Reader(place, model.tables, Reading.of(settings), file or SETTINGS_FILE).read()
    if not file and "tiers" not in settings:
        if not raw.tables:
            raise BadInput(place.no_settings())
        raw = raw.with_findings([place.no_settings()])
    return replace(raw, settings=settings, files={**raw.files, "settings": file or SETTINGS_FILE}, location=location)


def read_tables(location: str, schema: Sequence[Table]) -> RawInput:
    """Those of the declared tables that are at a location."""
    return _Reader(_Place(location), schema, Reading(), "").read()


def input_files(names: Sequence[str]) -> list[str]:
    """Those of a folder's files that some model would read."""
    tables = table_names(table for model in models().values() for table in model.tables)
    return [name for name in names if fold(name) in _SETTINGS_FILES or (_is_table(name) and _stem(name) in tables)]


def _is_table(name: str) -> bool:
    return fold(name).endswith(TABLE_SUFFIXES) and not name.startswith((".", "~$"))


def _stem(name: str) -> str:
    """Squashed, but `lanes (1).csv` is another file than `lanes.csv`."""
    while _is_table(name):
        name = name.rpartition(".")[0]
    return squash(name.translate(str.maketrans("()[]", "    ")))


@dataclass(frozen=True)
class _Source:
    file: str
    sheet: str | None = None

    @property
    def name(self) -> str:
        return self.sheet or self.file

    def holds(self, other: "_Source") -> bool:
        return self.file == other.file and (self.sheet is None or fold(self.sheet) == fold(other.sheet))


class _Place:
    """A folder, or a workbook in its folder."""

    def __init__(self, location: str) -> None:
        self.system, path = filesystem(location)
        self.shown = without_credentials(location)
        self.workbook: Workbook | None = None
        self._workbooks: dict[str, Workbook] = {}
        with accessing(location):
            is_folder = self.system.info(path)["type"] == "directory"
        self.folder, file = (path.rstrip("/"), "") if is_folder else posixpath.split(path)
        if fold(file).endswith(WORKBOOK_SUFFIXES):
            self.workbook = self.open(file, self.fetch(file))
        elif file and fold(file) not in _SETTINGS_FILES:
            expected = f"the folder that holds {SETTINGS_FILE} and the tables, a workbook, or kind:file as in orlib:"
            raise BadInput(Finding("not a folder or a workbook", self.shown, expected=expected + file))
        self.name = file.rpartition(".")[0] if self.workbook else posixpath.basename(self.folder)
        self.files: list[str] = []
        # One may be allowed to read a workbook, and not to list what lies beside it.
        with suppress(*[BadInput] if self.workbook else []), accessing(location):
            self.files = sorted(posixpath.basename(path) for path in self.system.ls(f"{self.folder}/", detail=False))

    def fetch(self, file: str, limit: int | None = None) -> bytes:
        return fetch(self.system, posixpath.normpath(posixpath.join(f"{self.folder}/", file)), file, limit)

    def open(self, file: str, content: bytes) -> Workbook:
        if file not in self._workbooks:
            self._workbooks[file] = Workbook(content, file)
        return self._workbooks[file]

    def sources(self) -> list[_Source]:
        if self.workbook:
            sheets = [sheet for sheet in self.workbook.sheets if squash(sheet) != SETTINGS_SHEET]
            return [_Source(self.workbook.file, sheet) for sheet in sheets]
        return [_Source(file) for file in self.files if fold(file) not in _SETTINGS_FILES and file[:1] not in ".~"]

    def label(self, source: _Source) -> str:
        return f"{source.file}, sheet {source.sheet}" if source.sheet else source.file

    def settings(self) -> tuple[dict[str, Any], str]:
        """The settings and their file; nothing if there is none."""
        if self.workbook and (sheets := [s for s in self.workbook.sheets if squash(s) == SETTINGS_SHEET]):
            file = self.workbook.label(sheets[0])
            known = [key for model in models().values() for key in model.settings.model_fields]
            return settings_from_rows(self.workbook.rows(sheets[0]), file, known), file
        files = [file for file in self.files if fold(file) in _SETTINGS_FILES]
        if len(files) > 1:
            raise BadInput(Finding(f"the settings are also in {files[1]}", files[0], expected="one of the two"))
        if not files:
            return {}, ""
        contents = {files[0]: self.fetch(files[0], limits.MAX_SETTINGS_BYTES)}
        settings = settings_from_yaml(Decoder(contents).text(files[0]), files[0])
        if encoding := Reading.of(settings).encoding:
            settings = settings_from_yaml(Decoder(contents, encoding).text(files[0]), files[0])
        return settings, files[0]

    def no_settings(self) -> Finding:
        if self.workbook:
            expected = f"a sheet `{SETTINGS_SHEET}` with a row such as `tiers` | `plant, dc, customer`"
            return Finding("missing settings", self.workbook.file, expected=expected)
        message = f"missing settings in {self.shown}"
        if books := [file for file in self.files if _is_table(file) and fold(file).endswith(WORKBOOK_SUFFIXES)]:
            message += f"; if {books[0]} holds the whole network, give that file as the input"
        else:
            message += did_you_mean(SETTINGS_FILE, self.files).replace("did you mean", "is it misnamed")
        expected = "a file with a line such as `tiers: [plant, dc, customer]`; `scnd export example` writes one"
        return Finding(message, SETTINGS_FILE, expected=expected)


class _Reader:
    """Reads every table that it can, and keeps findings for the rest."""

    def __init__(self, place: _Place, schema: Sequence[Table], reading: Reading, settings_file: str) -> None:
        self.place, self.schema, self.reading, self.settings_file = place, schema, reading, settings_file
        self.findings: list[Finding] = []
        self.unread: set[str] = set()
        self.files = {table.name: self._usual_file(table.name) for table in schema}

    def read(self) -> RawInput:
        sources, contents, tables, layouts = self._find(), {}, {}, {}
        for name, source in sources.items():
            self.files[name] = self.place.label(source)
            with self._reading(name):
                if source.file not in contents:
                    contents[source.file] = self.place.fetch(source.file)
        texts = {file: content for file, content in contents.items() if not is_workbook(content)}
        decoder = Decoder({file: text for file, text in texts.items() if not is_parquet(text)}, self.reading.encoding)
        for table in self.schema:
            if table.name in sources and table.name not in self.unread:
                source = sources[table.name]
                with self._reading(table.name):
                    tables[table.name], layouts[table.name] = self._table(table, source, contents[source.file], decoder)
        findings = (*self.findings, *decoder.warnings)
        unread = frozenset(self.unread)
        return RawInput(self.place.name, {}, tables, self.files, findings=findings, layouts=layouts, unread=unread)

    def _usual_file(self, name: str) -> str:
        return self.place.workbook.label(name) if self.place.workbook else f"{name}.csv"

    @contextmanager
    def _reading(self, table: str) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            self.findings += [finding for finding in error.findings if finding not in self.findings]
            self.unread.add(table)

    def _find(self) -> dict[str, _Source]:
        names, available = table_names(self.schema), self.place.sources()
        found, ignored = {}, set()
        used: set[_Source] = set()
        for table in self.schema:
            chosen = self.reading.tables.get(table.name, TableSource())
            named = [s for s in available if names.get(_stem(s.name)) == table.name and (s.sheet or _is_table(s.file))]
            own = [source for source in named if _stem(source.name) == squash(table.name)] or named
            if fold(chosen.file) == IGNORE:
                ignored.add(table.name)
                continue
            with self._reading(table.name):
                if source := self._source(table.name, chosen, own):
                    found[table.name] = source
            used.update(own if table.name in self.unread else ())
        for source in available:
            if source not in used and not any(source.holds(other) for other in found.values()):
                self._report_unused(source, {*found, *ignored, *self.unread})
        return found

    def _source(self, name: str, chosen: TableSource, named: list[_Source]) -> _Source | None:
        if chosen.file and "://" in chosen.file:
            value, expected = without_credentials(chosen.file), "a path, relative to the settings"
            raise BadInput(Finding(f"tables.{name}: not a path", self.settings_file, value=value, expected=expected))
        if chosen.file:
            spellings = {fold(file): file for file in self.place.files}
            is_exact = chosen.file in self.place.files
            return _Source(chosen.file if is_exact else spellings.get(fold(chosen.file), chosen.file), chosen.sheet)
        if chosen.sheet and self.place.workbook:
            return _Source(self.place.workbook.file, chosen.sheet)
        if len(named) > 1:
            message, expected = (
                f"the {name} table is also in {named[1].name}",
                "one of the two, or a choice in `tables`",
            )
            raise BadInput(Finding(message, self.place.label(named[0]), expected=expected))
        if chosen.sheet and not named:
            raise BadInput(Finding(f"tables.{name}: a sheet, but no workbook", self.settings_file, expected="`file`"))
        return _Source(named[0].file, chosen.sheet or named[0].sheet) if named else None

    def _report_unused(self, source: _Source, settled: set[str]) -> None:
        """A file that looks meant for a table which is otherwise absent is an error: the plan would differ."""
        absent = {key: name for key, name in table_names(self.schema).items() if name not in settled}
        stem = source.sheet or source.file.partition(".")[0]
        parts = words(stem)
        runs = {"".join(parts[start : start + size]) for start in range(len(parts)) for size in (1, 2)}
        meant = near_miss(stem, absent) or next((name for key, name in absent.items() if key in runs), None)
        label, is_table = self.place.label(source), bool(source.sheet) or _is_table(source.file)
        is_other_format = squash(stem) in absent and source.file.endswith((".gz", ".zip", ".json", ".xlsb", ".numbers"))
        if meant and (is_table or is_other_format):
            choice = f"{{sheet: {source.sheet}}}" if source.sheet else source.file
            expected = f"the name {meant}"
            if is_other_format:
                expected = f"one of {', '.join(TABLE_SUFFIXES)}"
            elif self.settings_file:
                expected += f", or in the settings `tables: {{{meant}: {choice}}}` or `tables: {{{meant}: ignore}}`"
            self.findings.append(Finding(f"this is not read; did you mean {meant!r}?", label, expected=expected))
            self.unread.add(meant)
        elif is_table and not fold(source.file).endswith(".txt"):
            expected = f"one of {', '.join(table.name for table in self.schema)}"
            self.findings.append(Finding("this table is not used", label, expected=expected, severity="warning"))

    def _table(self, table: Table, source: _Source, content: bytes, decoder: Decoder) -> tuple[pd.DataFrame, Layout]:
        mapping = self.reading.columns.get(table.name, {})
        if is_parquet(content) or fold(source.file).endswith(".parquet"):
            return read_parquet(content, table.name, source.file), Layout()
        if is_workbook(content):
            workbook = self.place.open(source.file, content)
            sheet = _choose_sheet(workbook, source.sheet, table, mapping)
            file = self.files[table.name] = workbook.label(sheet)
            grid = pd.DataFrame(workbook.rows(sheet), dtype=object)
            grid.index += 1
            frame, layout, findings = under_header(grid, table, mapping, file, is_regional=True)
        else:
            frame, layout, findings = read_delimited(decoder.text(source.file), table, mapping, source.file)
        if not len(frame.columns):
            raise BadInput(Finding("the table is empty", self.files[table.name], expected="a header, at least"))
        self.findings += findings
        return frame, layout


def _choose_sheet(workbook: Workbook, wanted: str | None, table: Table, mapping: Mapping[str, str]) -> str:
    """The sheet of that name, or else the table's name; the only filled one; or the only one with its columns."""
    named = [sheet for sheet in workbook.sheets if fold(sheet) == fold(wanted or table.name)]
    if named:
        return wanted if wanted in named else named[0]
    if not wanted and len(workbook.sheets) == 1:
        return workbook.sheets[0]
    if not wanted:
        tops = {sheet: rows for sheet in workbook.sheets if (rows := workbook.rows(sheet)[:NUM_TOP_ROWS])}
        required = {column.name for column in table.columns if column.required}
        fitting = [s for s, rows in tops.items() if any(required <= known_columns(r, table, mapping) for r in rows)]
        wide = [sheet for sheet, rows in tops.items() if len(rows[0]) > 1]
        if len(fitting or wide) == 1:
            return (fitting or wide)[0]
    message = f"no such sheet{did_you_mean(wanted, workbook.sheets)}" if wanted else f"which sheet holds {table.name}?"
    expected = f"`tables: {{{table.name}: {{sheet: …}}}}` with one of {', '.join(workbook.sheets)}"
    raise BadInput(Finding(message, workbook.file, value=wanted, expected=expected))
