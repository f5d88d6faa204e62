"""A run's report, from its results and the plans that it stored."""

from collections.abc import Sequence

import pandas as pd

from scnd_lib.report import gaps, render
from scnd_lib.report.blocks import Section
from scnd_tasks.ingest import Intake
from scnd_tasks.job import Job
from scnd_tasks.run_folder import RunFolder


def write_report(job: Job, intake: Intake, results: pd.DataFrame, folder: RunFolder, extra: Sequence[Section]) -> str:
    """Writes the report's files, and returns a short Markdown version. `extra` stands before the gaps."""
    trouble = gaps.trouble_sections(results, intake.findings)
    sections = [*trouble, *extra, *gaps.sections(results), *gaps.warning_sections(intake.findings)]
    subtitle = f"Run {folder.id}, {len(results):,} solves"
    pages = {"report.html": render.html, "report.md": render.markdown}
    folder.write({name: page(job.name, subtitle, sections).encode() for name, page in pages.items()})
    summary = [gaps.summary_section(results)] if len(results) else []
    return render.markdown(job.name, f"{subtitle}: {folder.store.url}/report.html", [*trouble, *extra, *summary])
