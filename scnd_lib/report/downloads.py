"""The recommended plan as a workbook and as GeoJSON."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from scnd_lib.analysis.changes import costs_by_type
from scnd_lib.analysis.study import Study
from scnd_lib.report.recommendation import headline, proven_gap
from scnd_lib.tables.write import workbook_bytes

WORKBOOK, GEOJSON = "plan.xlsx", "plan.geojson"


def study_files(study: Study) -> dict[str, bytes]:
    """File contents by name. GeoJSON has no place for x and y, so only lat and lon give that file."""
    if not study.proposed.tables:
        return {}
    files = {WORKBOOK: workbook_bytes(_sheets(study))}
    if study.is_geographic:
        collection = {"type": "FeatureCollection", "features": list(_features(study))}
        files[GEOJSON] = json.dumps(collection, ensure_ascii=False, allow_nan=False).encode()
    return files


def _sites(study: Study) -> pd.DataFrame:
    return study.proposed.sites.join(study.sites[["name", *["change"] * bool(study.today)]], on="id")


def _sheets(study: Study) -> dict[str, pd.DataFrame]:
    plan, today = study.proposed, study.priced_today
    summary = {"recommendation": headline(study), "certainty": proven_gap(plan), **plan.to_dict()}
    del summary["costs"]
    costs = costs_by_type(today, plan)
    costs = costs.assign(saving=costs["before"] - costs["after"]).set_axis(["today", "proposed", "saving"], axis=1)
    sheets = {
        "summary": pd.DataFrame({"item": list(summary), "value": list(summary.values())}),
        "costs": (costs if today else costs[["proposed"]]).reset_index(names="type"),
        **plan.tables,
        "sites": _sites(study),
        "customers": study.customers.reset_index(names="id"),
    }
    if study.variants:
        rows = [
            {
                "scenario": variant.result.scenario,
                "edits": variant.description,
                **{name: getattr(variant.result, name) for name in ("status", "cost", "lower_bound", "gap_pct")},
                "today": variant.today.cost if variant.today else None,
            }
            for variant in study.variants
        ]
        sheets["scenarios"] = pd.DataFrame(rows)
    return sheets


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _features(study: Study) -> Iterator[dict[str, Any]]:
    """A feature whose place is unknown has a null geometry."""
    located = study.sites[["lon", "lat"]].dropna()
    places = dict(zip(located.index, located.to_numpy().tolist(), strict=True))
    for site in _records(_sites(study).join(study.customers["cost_to_serve"], on="id")):
        point = {"type": "Point", "coordinates": places[site["id"]]} if site["id"] in places else None
        yield {"type": "Feature", "geometry": point, "properties": {"kind": "site", **site}}
    for kind, table in (("flow", "flows"), ("leg", "routes")):
        for row in _records(study.proposed.tables.get(table, pd.DataFrame())):
            start, end = places.get(row["origin"]), places.get(row["destination"])
            line = _line(start, end) if start and end else None
            yield {"type": "Feature", "geometry": line, "properties": {"kind": kind, **row}}


def _line(start: list[float], end: list[float]) -> dict[str, Any]:
    """The short way round, cut in two at the date line as RFC 7946 asks."""
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = 180.0 if start[0] > 0 else -180.0
    share = (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1.0)
    latitude = start[1] + share * (end[1] - start[1])
    return {"type": "MultiLineString", "coordinates": [[start, [edge, latitude]], [[-edge, latitude], end]]}
