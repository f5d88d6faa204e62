"""One module for each section of docs/benchmarks.md.

A suite has `cases() -> list[Case]`, the most telling first, and `render(runs: Runs) -> str`, its Markdown.
"""
