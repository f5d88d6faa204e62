"""A run's report, from its results and the plans that it stored."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from scnd_lib.analysis.changes import open_ids, with_bound
from scnd_lib.analysis.study import Study, Variant
from scnd_lib.baseline import changes_today
from scnd_lib.names import safe_name
from scnd_lib.plans import RESULT_FILE
from scnd_lib.report import gaps, network, render
from scnd_lib.report.blocks import Block, Links, Paragraph, Section, count
from scnd_lib.report.downloads import GEOJSON, WORKBOOK, study_files
from scnd_lib.result import BASE_SCENARIO, Result
from scnd_lib.stored import stored_result
from scnd_lib.work import baseline_folder, dataset_of
from scnd_tasks.ingest import Intake, Problem
from scnd_tasks.job import Job
from scnd_tasks.planning import LastRun, best_rows, is_batch, studied
from scnd_tasks.run_folder import RunFolder

logger = logging.getLogger("scnd")

PAGE = "report.html"
_LINK_TEXTS = {WORKBOOK: "The plan as a workbook", GEOJSON: "The plan as GeoJSON"}


def write_report(job: Job, intake: Intake, results: pd.DataFrame, folder: RunFolder, extra: Sequence[Section]) -> str:
    """Writes the report's files, and returns a short Markdown version. `extra` stands before the gaps."""
    subtitle = f"Run {folder.id}, {count(len(results), 'solve')}"
    designs, leads = _publish_designs(job, intake, results, folder, subtitle)
    # A manager reads the top of the page: refused input belongs there, and a method that found no plan does not.
    refused, unsolved = gaps.trouble_sections(results.iloc[:0], intake.findings), gaps.trouble_sections(results, {})
    sections = [*refused, *designs, *unsolved, *extra, *gaps.sections(results), *gaps.warning_sections(intake.findings)]
    pages = {PAGE: render.html, "report.md": render.markdown}
    folder.write({name: page(job.name, subtitle, sections).encode() for name, page in pages.items()})
    summary = [gaps.summary_section(results)] if len(results) else []
    short = [*refused, *leads, *unsolved, *extra, *summary]
    return render.markdown(job.name, f"{subtitle}: {folder.store.url}/{PAGE}", short)


def _publish_designs(
    job: Job, intake: Intake, results: pd.DataFrame, folder: RunFolder, subtitle: str
) -> tuple[list[Section], list[Section]]:
    """Writes each input's files, one input at a time. Returns the sections for the page, and the gist of them."""
    inputs, reader, has_own_pages = studied(intake), _StudyReader(job, results, folder), is_batch(intake)
    sections, leads, rows, links = [], [], [], []
    for problems in inputs:
        name = problems[0].instance
        place = f"designs/{safe_name(name)}"
        try:
            study = reader.study(problems)
            files = study_files(study)
            downloads = Links([(_LINK_TEXTS[file], file if has_own_pages else f"{place}/{file}") for file in files])
            own = network.study_sections(study, [downloads] if files else [])
            rows.append(network.overview_row(study))
        except OSError:
            # Trouble with the store is for the caller, which can wait for it.
            raise
        except Exception as error:
            # The solves may have taken hours, and must be published whatever becomes of their write-up.
            logger.warning("The plan of %s could not be written up.", name, exc_info=True)
            text = f"The plan of {name} could not be written up ({type(error).__name__}: {error}). It is under plans/."
            sections.append(Section(name, [Paragraph(text, "alert")]))
            continue
        if has_own_pages:
            files[PAGE] = render.html(name, subtitle, own).encode()
            links.append((name, f"{place}/{PAGE}"))
        else:
            own = [replace(item, title=f"{name}: {item.title.lower()}") for item in own] if len(inputs) > 1 else own
            sections += own
            leads.append(replace(own[0], blocks=[block for block in own[0].blocks if _is_gist(block)]))
        folder.write(files, place)
    if len(rows) > 1 or links:
        overview = Section("Recommendations", [network.overview(rows)])
        sections.insert(0, replace(overview, blocks=[*overview.blocks, *[Links(links)] * bool(links)]))
        leads.insert(0, overview)
    return sections, leads


def _is_gist(block: Block) -> bool:
    return not isinstance(block, Links) and getattr(block, "tone", "") != "note"


class _StudyReader:
    """Reads back the few plans that a study shows."""

    def __init__(self, job: Job, results: pd.DataFrame, folder: RunFolder) -> None:
        self._folder, self._last_run = folder, LastRun(job, folder)
        self._best = best_rows(results)["plan"]
        self._bounds = results.groupby(["instance", "scenario"])["lower_bound"].max()
        self._groups = {variant.name: scenario.name for scenario in job.scenarios for variant in scenario.expand()}
        self._files: dict[str, list[str]] = {}
        for path in folder.checksums:
            place, _, name = path.rpartition("/")
            self._files.setdefault(place, []).append(name)

    def study(self, problems: Sequence[Problem]) -> Study:
        base = problems[0]
        incumbent = self._last_run.incumbent(base)
        return Study(
            dataset_of(base.source, base.instance, None),
            self._best_plan(base),
            self._read(baseline_folder(base.instance, BASE_SCENARIO)),
            stored_result(incumbent.files) if incumbent else None,
            [self._variant(problem) for problem in problems if problem.methods] if len(problems) > 1 else [],
        )

    def _read(self, place: str, names: Sequence[str] = ()) -> Result | None:
        stored = {name: self._folder.store.read(f"{place}/{name}") for name in names or self._files.get(place, ())}
        files = {name: content for name, content in stored.items() if content}
        return stored_result(files) if RESULT_FILE in files else None

    def _best_plan(self, problem: Problem, names: Sequence[str] = ()) -> Result:
        key = (problem.instance, problem.scenario_name)
        plan = self._read(self._best[key], names)
        if plan is None:
            raise LookupError(f"{self._best[key]}/{RESULT_FILE} is missing")
        return plan if plan.cost is None or pd.isna(self._bounds[key]) else with_bound(plan, float(self._bounds[key]))

    def _variant(self, problem: Problem) -> Variant:
        plan, scenario = self._best_plan(problem, ["sites.csv", RESULT_FILE]), problem.scenario
        priced_in = scenario.name if scenario and changes_today(scenario) else BASE_SCENARIO
        return Variant(
            replace(plan, tables={}),
            self._groups.get(plan.scenario, plan.scenario),
            "; ".join(map(str, scenario.edits)) if scenario else "the data as given",
            frozenset(open_ids(plan) if plan.tables else ()),
            self._read(baseline_folder(problem.instance, priced_in), [RESULT_FILE]),
        )
