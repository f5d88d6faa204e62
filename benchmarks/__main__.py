"""Measures what is missing, and rewrites each suite's section of docs/benchmarks.md."""

import argparse
import importlib
import pkgutil
import re

from benchmarks import harness, suites

PAGE = harness.DOCS / "benchmarks.md"


def write_section(name: str, text: str) -> None:
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    section = f"{start}\n{text.strip()}\n{end}"
    page, found = re.subn(f"{start}.*{end}", lambda _: section, PAGE.read_text("utf-8"), flags=re.DOTALL)
    PAGE.write_text(page if found else f"{page}\n{section}\n", "utf-8")


def main() -> None:
    names = [info.name for info in pkgutil.iter_modules(suites.__path__)]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(names)}; default: all")
    parser.add_argument("--workers", type=int, default=2, help="solves at a time; at most one for each core")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(names):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    for name in arguments.suites or names:
        suite = importlib.import_module(f"{suites.__name__}.{name}")
        cases = suite.cases()
        harness.run_missing(cases, arguments.workers)
        runs = harness.stored(cases)
        if len(runs) < len(set(cases)):
            raise SystemExit(f"{name}: some solves failed, so its section is left as it was")
        write_section(name, suite.render(runs))


if __name__ == "__main__":
    main()
