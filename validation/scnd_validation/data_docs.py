"""Great Expectations' Data Docs, made to open without a network."""

import re
import tempfile
from pathlib import Path

from scnd_validation.gate import Gate

_OUTSIDE = re.compile(r"<script\b.*?</script>|<link\b[^>]*>|<img\b[^>]*>|@font-face\s*{[^}]*}", re.DOTALL)
# Stands in for the Bootstrap that the pages would fetch, and forbids any other request.
_HEAD = """<head>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 14px/1.5 system-ui, sans-serif; margin: 24px; }
table { border-collapse: collapse; } td, th { border: 1px solid #d5dbe1; padding: 4px 8px; text-align: left; }
.modal, .navbar, .nav-tabs, footer, button, .card { display: none; }
</style>"""


def data_docs(gate: Gate) -> dict[str, bytes]:
    """The pages for all that the gate has checked, by relative path."""
    with tempfile.TemporaryDirectory() as folder:
        site = {
            "class_name": "SiteBuilder",
            "show_how_to_buttons": False,
            "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": folder},
            "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
        }
        gate.context.add_data_docs_site("run", site)  # type: ignore[arg-type]
        gate.context.build_data_docs(["run"])
        gate.context.delete_data_docs_site("run")
        pages = {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in Path(folder).rglob("*.html")}
    offline = {name: _OUTSIDE.sub("", page).replace("<head>", _HEAD, 1) for name, page in pages.items()}
    if "index.html" in offline:
        offline["index.html"] = _index(sorted(pages))
    return {name: page.encode() for name, page in offline.items()}


def _index(names: list[str]) -> str:
    """Their own index is drawn by a script from the network. Page names come from the declarations, not from users."""
    items = "".join(
        f'<li><a href="{name}">{" ".join(name.removesuffix(".html").split("/")[:2])}</a></li>'
        for name in names
        if "/" in name
    )
    return (
        f'<!doctype html><html lang="en">{_HEAD}<meta charset="utf-8"><title>Data Docs</title></head><body>'
        "<h1>Data Docs</h1><p>Like tables of all inputs are checked together. findings.csv gives file and row.</p>"
        f"<ul>{items}</ul></body></html>"
    )
