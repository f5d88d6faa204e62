"""Sections as one HTML page that needs no network, and as Markdown."""

import re
from collections.abc import Sequence
from urllib.parse import quote

from jinja2 import Environment, PackageLoader

from scnd_lib.report.blocks import Block, Bullets, Grid, Links, Paragraph, Section, Tiles

_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def html(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    environment = Environment(loader=PackageLoader(__package__), autoescape=True, trim_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("page.html").render(title=title, subtitle=subtitle, sections=sections)


def markdown(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    parts = [f"# {_escape(title)}", _escape(subtitle)]
    for section in sections:
        if blocks := [text for block in section.blocks if (text := _markdown_block(block))]:
            parts += [f"## {_escape(section.title)}", *blocks]
    return "\n\n".join(parts) + "\n"


def _escape(text: str) -> str:
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return _MARKDOWN_SYNTAX.sub(lambda match: "\\" + match[0], text)


def _markdown_block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return _escape(block.text)
    if isinstance(block, Bullets):
        return "\n".join("- " + "\n  - ".join(map(_escape, item.splitlines())) for item in block.items)
    if isinstance(block, Tiles):
        return "\n".join(f"- {_escape(f'{label}: {value} ({note})')}" for label, value, note in block.items)
    if isinstance(block, Links):
        return " · ".join(f"[{_escape(text)}]({quote(path)})" for text, path in block.items)
    if isinstance(block, Grid):
        rule = ["---" if column < block.num_labels else "---:" for column in range(len(block.header))]
        lines = [map(_escape, block.header), rule, *(map(_escape, row) for row in block.rows)]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"{_escape(block.caption)}\n\n{table}" if block.caption else table
    return ""
