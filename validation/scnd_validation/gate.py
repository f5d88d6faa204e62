"""Runs the suites on inputs, and turns what fails into findings."""

import html
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from scnd_lib.findings import Finding
from scnd_lib.tables.conform import Draft
from scnd_lib.tables.rules import Breach, Rule, checked_frame, rules
from scnd_lib.tables.schema import Table
from scnd_lib.validate import all_findings
from scnd_validation.suites import suite


class Gate:
    """A suite costs a few tenths of a second however few the rows, so like tables are checked as one batch."""

    def __init__(self) -> None:
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
        self.context = gx.get_context(project_config=config, mode="ephemeral")
        self._source = self.context.data_sources.add_pandas("scnd")
        self._definitions: dict[str, Any] = {}

    def check(self, drafts: Sequence[Draft]) -> list[list[Finding]]:
        """Every finding of each input."""
        batches: dict[tuple[str, Table], list[int]] = defaultdict(list)
        for number, draft in enumerate(drafts):
            for table in draft.schema:
                if len(draft.dataset.tables[table.name]):
                    batches[draft.dataset.model, table].append(number)
        breaches: list[list[Breach]] = [[] for _ in drafts]
        for (model, table), members in batches.items():
            frames = [checked_frame(drafts[number], table) for number in members]
            starts = np.cumsum([0, *map(len, frames)])
            for rule, positions in self._failures(model, table, _stacked(table, frames, starts)):
                owners = np.searchsorted(starts, positions, side="right") - 1
                for owner in np.unique(owners):
                    rows = frames[owner].index[positions[owners == owner] - starts[owner]]
                    breaches[members[owner]].append(Breach(table, rule, rows))
        return [all_findings(draft, found) for draft, found in zip(drafts, breaches, strict=True)]

    def _failures(self, model: str, table: Table, batch: pd.DataFrame) -> list[tuple[Rule, np.ndarray]]:
        """Each broken rule with the positions that break it, in the order of the rules."""
        name = f"{model}-{table.name}"
        if name not in self._definitions:
            data = self._source.add_dataframe_asset(name).add_batch_definition_whole_dataframe(name)
            stored = self.context.suites.add(suite(name, table))
            definition = gx.ValidationDefinition(name=name, data=data, suite=stored)
            self._definitions[name] = self.context.validation_definitions.add(definition)
        run = self._definitions[name].run(batch_parameters={"dataframe": batch}, result_format="COMPLETE")
        failed = {}
        for result in run.results:
            if result.success:
                continue
            if "unexpected_index_list" not in result.result:
                raise RuntimeError(f"Great Expectations could not check {name}: {result.exception_info}")
            meta = result.expectation_config.meta
            failed[Rule(meta["kind"], meta["column"])] = np.sort(result.result["unexpected_index_list"])
        return [(rule, failed[rule]) for rule in rules(table) if rule in failed]


def _stacked(table: Table, frames: list[pd.DataFrame], starts: np.ndarray) -> pd.DataFrame:
    batch = pd.concat(frames, ignore_index=True)
    if table.key:
        # Keys are numbered within an input, and must not collide between inputs.
        batch[Rule("unique", table.key[0]).subject] += np.repeat(starts[:-1], np.diff(starts))
    for rule in rules(table):
        if rule.kind == "choice":
            # Data Docs paste unexpected values into their pages as they are.
            batch[rule.subject] = batch[rule.subject].map(html.escape, na_action="ignore")
    return batch
