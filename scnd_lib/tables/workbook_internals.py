"""What calamine does not tell about a workbook.

It gives an error cell such as #N/A as a blank, which would mean no limit or no cost; it drops the zeros that a
format puts before an id; and it allocates a sheet's whole rectangle before anyone can ask for its size.
"""

import posixpath
import re
import struct
from collections.abc import Iterator
from html import unescape
from zipfile import ZipFile

from scnd_lib.tables import limits

# Text to show in place of what calamine gives, by row and column from 0.
Cells = dict[tuple[int, int], str]

UNCALCULATED = "a formula that was never calculated"
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_XLS_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_XLS_END, _XLS_SHEET, _XLS_FORMULA, _XLS_FLAG_OR_ERROR = 0x0A, 0x85, 0x06, 0x205
_ODS_ROW = re.compile(rb"<table:table-row\b([^>]*?)(?:/>|>(.*?)</table:table-row>)", re.DOTALL)
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b([^>]*)>(?:<text:p>([^<]*))?")


def refuse_large_archive(archive: ZipFile, file: str) -> None:
    size = sum(member.file_size for member in archive.infolist())
    limits.refuse_past(limits.MAX_UNZIPPED_BYTES, size, "bytes when unzipped", file)
    for member in archive.infolist():
        # Reading a member to its stated end checks its checksum, so one that understates its size fails here.
        with archive.open(member) as stream:
            while stream.read(1 << 24):
                pass
    # An .ods file's sheets are all built when it is opened.
    for _, xml in _ods_sheets(archive):
        last_row = last_column = 0
        for row, column, _, _ in _ods_cells(xml):
            last_row, last_column = row, max(last_column, column)
        limits.refuse_past(limits.MAX_SHEET_CELLS, (last_row + 1) * (last_column + 1), "cells", file)


def zipped_cells(archive: ZipFile, sheet: str, label: str) -> Cells:
    if "xl/workbook.xml" in archive.namelist():
        return _xlsx_cells(archive, sheet, label)
    return {
        (row, column): text.decode() or "#ERROR"
        for name, xml in _ods_sheets(archive)
        if name == sheet and b'value-type="error"' in xml
        for row, column, attributes, text in _ods_cells(xml)
        if b'value-type="error"' in attributes
    }


def _attribute(tag: bytes, name: str) -> str:
    found = re.search(rb"(?:^|[\s:])%s=(\"[^\"]*\"|'[^']*')" % name.encode(), tag)
    return unescape(found[1][1:-1].decode()) if found else ""


def _tags(xml: bytes, name: str) -> list[bytes]:
    return re.findall(rb"<(?:\w+:)?%s\s[^>]*>" % name.encode(), xml)


def _ods_sheets(archive: ZipFile) -> Iterator[tuple[str, bytes]]:
    for xml in archive.read("content.xml").split(b"<table:table ")[1:] if "content.xml" in archive.namelist() else ():
        yield _attribute(xml[: xml.find(b">")], "name"), xml


def _ods_cells(xml: bytes) -> Iterator[tuple[int, int, bytes, bytes]]:
    """Row, column, attributes and text of each filled cell; a repeated one stands at its last place."""

    def repeats(attributes: bytes, name: str) -> int:
        return int(_attribute(attributes, name) or 1) if b"-repeated" in attributes else 1

    row = -1
    for match in _ODS_ROW.finditer(xml):
        row, column = row + repeats(match[1], "number-rows-repeated"), -1
        for attributes, text in _ODS_CELL.findall(match[2] or b""):
            column += repeats(attributes, "number-columns-repeated")
            if b"value-type" in attributes:
                yield row, column, attributes, text


def _xlsx_cells(archive: ZipFile, sheet: str, label: str) -> Cells:
    sheets = {_attribute(tag, "name"): _attribute(tag, "id") for tag in _tags(archive.read("xl/workbook.xml"), "sheet")}
    relations = _tags(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    target = next(_attribute(tag, "Target") for tag in relations if _attribute(tag, "Id") == sheets[sheet])
    xml = archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:])
    if prefix := re.search(rb"<(\w+:)sheetData", xml[:100_000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    _refuse_sparse_sheet(xml, label)

    cells = {}
    if b' t="e"' in xml or b"<f" in xml:
        for attributes, content in re.findall(rb'<c( [^>]*t="e"[^>]*(?<!/)| [^>]*(?<!/)(?=><f))>(.*?)</c>', xml, re.S):
            value = re.search(rb"<v>([^<]+)", content)
            if b't="e"' in attributes:
                cells[_attribute(attributes, "r")] = value[1].decode() if value else "#ERROR"
            elif not value and b't="str"' not in attributes:
                cells[_attribute(attributes, "r")] = UNCALCULATED
    for style, num_digits in _padded_styles(archive).items():
        for attributes, digits in re.findall(rb'<c( [^>]*\bs="%d"[^>]*)><v>(\d+)</v>' % style, xml):
            if _attribute(attributes, "t") in ("", "n"):
                cells[_attribute(attributes, "r")] = digits.decode().zfill(num_digits)
    return {_position(reference): text for reference, text in cells.items() if reference}


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    column = sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
    return int(reference[len(letters) :]) - 1, column - 1


def _refuse_sparse_sheet(xml: bytes, label: str) -> None:
    """With columns A to Z and Excel's own rows, a sheet is within the limit."""
    if not re.search(rb' r="(?:[A-Z]{2}|[A-Z]\d{8}|[A-Z][2-9]\d{6})', xml):
        return
    filled = re.findall(rb'<c (?:[^>]* )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>', xml)
    width = max((_position(f"{letters.decode()}1")[1] + 1 for letters in {cell[0] for cell in filled}), default=0)
    height = max((int(cell[1]) for cell in filled), default=0)
    limits.refuse_past(limits.MAX_SHEET_CELLS, width * height, "cells, from A1 to the last filled one", label)


def _padded_styles(archive: ZipFile) -> dict[int, int]:
    """The number of digits of each style with a format such as 00000."""
    xml = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    codes = {_attribute(tag, "numFmtId"): _attribute(tag, "formatCode") for tag in _tags(xml, "numFmt")}
    styles = _tags(b"".join(xml.split(b"cellXfs")[1:2]), "xf")
    formats = [codes.get(_attribute(tag, "numFmtId"), "") for tag in styles]
    return {style: len(code) for style, code in enumerate(formats) if re.fullmatch("00+", code)}


def xls_cells(content: bytes, sheet: int) -> Cells:
    """The error cells of a sheet. Excel and LibreOffice store the records in one piece, which this relies on."""
    start = content.find(_XLS_START)
    offsets = [int.from_bytes(data[:4], "little") for kind, data in _xls_records(content, start) if kind == _XLS_SHEET]
    cells = {}
    for kind, data in _xls_records(content, start + offsets[sheet]) if sheet < len(offsets) else ():
        if kind == _XLS_FLAG_OR_ERROR and data[7:8] == b"\x01":
            cells[struct.unpack_from("<HH", data)] = _XLS_ERRORS.get(data[6], "#ERROR")
        elif kind == _XLS_FORMULA and data[6:7] == b"\x02" and data[12:14] == b"\xff\xff":
            cells[struct.unpack_from("<HH", data)] = _XLS_ERRORS.get(data[8], "#ERROR")
    return {(row, column): text for (row, column), text in cells.items() if column < 256}


def _xls_records(content: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    while 0 <= position <= len(content) - 4:
        kind, size = struct.unpack_from("<HH", content, position)
        if kind == _XLS_END:
            return
        yield kind, content[position + 4 : position + 4 + size]
        position += 4 + size
