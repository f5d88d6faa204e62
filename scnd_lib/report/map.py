"""Maps of sites and flows, as SVG. page.css colours them."""

from collections.abc import Iterator
from html import escape

import numpy as np
import pandas as pd

from scnd_lib.analysis.study import Study
from scnd_lib.report import outlines
from scnd_lib.report.blocks import Block, Figure, Paragraph, count
from scnd_lib.report.projection import Projection
from scnd_lib.result import Result
from scnd_lib.sites import quantity

HALF_WIDTH, FULL_WIDTH, HEIGHTS = 545, 1104, (380, 470)
# Past these, a drawing is slow to open and shows no more. The largest are drawn.
MAX_LINES, MAX_CUSTOMERS = 5000, 5000
MAX_LABELS, MAX_CANDIDATES = 40, 100
# With this many customers, their lines are thin and faint.
CROWD = 300
LETTER_WIDTH, LINE_HEIGHT = 6.2, 13
# Square, triangle, diamond and hexagon, from the tier that serves customers upstream.
SHAPES = ("M-5-5H5V5H-5Z", "M0-8L7 5H-7Z", "M0-7L7 0L0 7L-7 0Z", "M-3-6H3L7 0L3 6H-3L-7 0Z")


def maps(study: Study) -> list[Block]:
    """Today beside the proposed plan, or whichever of the two there is."""
    plans = {
        name: plan for name, plan in (("Today", study.today), (study.plan_name, study.proposed)) if plan and plan.tables
    }
    if not plans:
        return []
    points = study.sites[["lon", "lat"] if study.is_geographic else ["x", "y"]].dropna()
    if points.empty:
        return [Paragraph("There is no map, as the sites have no coordinates: give lat and lon, or x and y.", "note")]
    width = HALF_WIDTH if len(plans) > 1 else FULL_WIDTH
    projection = Projection.fitting(points.to_numpy(), study.is_geographic, width, HEIGHTS)
    places = pd.DataFrame(projection.place(points.to_numpy()).round(1), points.index, ["x", "y"])
    ground = _ground(projection)
    figures = [_Map(study, plan, projection, places).figure(name, ground) for name, plan in plans.items()]
    notes = ["Wider lines carry more. Point at a site or a line for its figures."]
    if unplaced := len(study.sites) - len(points):
        notes.append(f"Not shown, for lack of coordinates: {count(unplaced, 'site')}.")
    return [*figures, Paragraph(" ".join(notes + [outlines.CREDIT] * study.is_geographic), "note")]


def _ground(projection: Projection) -> str:
    frame = f'<rect class="{"sea" if projection.is_geographic else "plane"}" width="100%" height="100%"/>'
    rings = [ring for ring in (projection.land() if projection.is_geographic else ()) if len(ring) > 2]
    steps = (" ".join(map(str, np.diff(ring, axis=0, prepend=0).ravel())) for ring in rings)
    return frame + '<g class="land">' + "".join(f'<path d="m{path}z"/>' for path in steps) + "</g>"


def _mark(shape: str, look: str, x: float, y: float, size: float, title: str = "") -> str:
    place = f"translate({x:g} {y:g}) scale({size:g})"
    return f'<path class="mark {look}" d="{shape}" transform="{place}"><title>{escape(title)}</title></path>'


class _Map:
    def __init__(self, study: Study, plan: Result, projection: Projection, places: pd.DataFrame) -> None:
        self.study, self.plan, self.projection, self.places = study, plan, projection, places
        self.tiers = study.dataset.settings.tiers
        is_proposed = plan is study.proposed
        self.moved = study.changes.moved.index if is_proposed and study.changes else pd.Index([])
        sites = plan.sites.set_index("id").join(study.sites[["label", "change"]]).join(places, how="inner")
        sites["look"] = np.where(sites["open"], "keep", "unused")
        if is_proposed:
            sites["look"] = sites["look"].mask(sites["change"] != "", sites["change"])
        is_customer = sites["tier"] == self.tiers[-1]
        self.customers = sites[is_customer].sort_values("throughput", ascending=False, kind="stable")
        facilities = sites[~is_customer]
        is_unused = facilities["look"] == "unused"
        self.facilities = facilities if is_proposed and is_unused.sum() <= MAX_CANDIDATES else facilities[~is_unused]
        self.notes: list[str] = []

    def figure(self, heading: str, ground: str) -> Figure:
        width, height = self.projection.width, self.projection.height
        is_unused = self.facilities["look"] == "unused"
        candidates, others = self._marks(self.facilities[is_unused]), self._marks(self.facilities[~is_unused])
        drawing = "".join([ground, *self._lines(), *candidates, *self._customers(), *others, *self._labels()])
        legend, bottom = self._legend()
        crowded = " crowded" if len(self.customers) >= CROWD else ""
        svg = (
            f'<svg class="map{crowded}" role="img" aria-label="{heading}: map of sites and flows" width="{width}" '
            f'height="{bottom}" viewBox="0 0 {width} {bottom}"><svg width="{width}" height="{height}">{drawing}</svg>'
            f'<text class="heading" x="10" y="20">{heading}</text>{legend}</svg>'
        )
        return Figure(svg, " ".join(self.notes))

    def _shape(self, tier: str) -> str:
        return SHAPES[(len(self.tiers) - 2 - self.tiers.index(tier)) % len(SHAPES)]

    def _lines(self) -> Iterator[str]:
        lanes = self.plan.flows.groupby(["origin", "destination"], as_index=False)["quantity"].sum()
        is_delivery = lanes["destination"].map(self.study.sites["tier"]) == self.tiers[-1]
        lanes["look"] = np.where(
            is_delivery, np.where(lanes["destination"].isin(self.moved), "moved", "delivery"), "supply"
        )
        # Deliveries are far smaller than supplies, and get a scale of their own so that they can be told apart.
        largest = lanes["quantity"].groupby(is_delivery).transform("max")
        widest = np.where(
            is_delivery, 2.6 if len(self.customers) < CROWD else 1.2, 5 if (~is_delivery).sum() < 50 else 2
        )
        lanes["width"] = np.maximum(0.5, widest * np.sqrt(lanes["quantity"] / largest)).fillna(0.5)
        lanes["title"] = lanes["quantity"].map(quantity).astype("str")
        if len(routes := self.plan.tables.get("routes", pd.DataFrame())):
            legs = routes.assign(look="delivery", width=1.4, title="on route " + routes["route"].astype("str"))
            lanes = pd.concat([lanes[~is_delivery], legs])
        lanes = lanes.join(self.places, on="origin", how="inner")
        lanes = lanes.join(self.places.add_suffix("2"), on="destination", how="inner")
        if len(lanes) > MAX_LINES:
            self.notes.append(f"The largest {MAX_LINES:,} of {len(lanes):,} flows are drawn.")
            lanes = lanes.nlargest(MAX_LINES, "quantity")
        labels = self.study.sites["label"].to_dict()
        # Supplies come last, or a thousand deliveries would hide them.
        for lane in lanes.sort_values("look", kind="stable").itertuples():
            title = escape(f"{labels[lane.origin]} → {labels[lane.destination]}: {lane.title}")
            ends = f'x1="{lane.x:g}" y1="{lane.y:g}" x2="{lane.x2:g}" y2="{lane.y2:g}"'
            yield f'<line class="{lane.look}" {ends} stroke-width="{lane.width:.1f}"><title>{title}</title></line>'

    def _customers(self) -> Iterator[str]:
        shown = self.customers.head(MAX_CUSTOMERS)
        if len(shown) < len(self.customers):
            self.notes.append(f"The largest {len(shown):,} of {len(self.customers):,} customers are drawn.")
        largest, widest = shown["throughput"].max() or 1.0, float(np.interp(len(shown), [20, 100, 1000], [6, 5, 2.4]))
        for site in shown.itertuples():
            radius = widest * max(0.35, (site.throughput / largest) ** 0.5)
            look = "moved" if site.Index in self.moved else "delivery"
            title = f"<title>{escape(site.label)}: receives {quantity(site.throughput)}</title>"
            yield f'<circle class="{look}" cx="{site.x:g}" cy="{site.y:g}" r="{radius:.1f}">{title}</circle>'

    def _marks(self, facilities: pd.DataFrame) -> Iterator[str]:
        size = 1.1 if self.facilities["open"].sum() <= MAX_LABELS else 0.75
        for site in facilities.sort_values("open", kind="stable").itertuples():
            state = {"unused": "not used", "close": "to close"}.get(site.look, f"handles {quantity(site.throughput)}")
            if site.open and pd.notna(site.utilisation):
                state += f", {site.utilisation:.0%} of its capacity"
            title = f"{site.label} ({site.tier}): {'to open, ' if site.look == 'open' else ''}{state}"
            yield _mark(
                self._shape(site.tier), site.look, site.x, site.y, 0.55 if site.look == "unused" else size, title
            )

    def _labels(self) -> Iterator[str]:
        """Changes first. A label goes on the first side of its site where it covers nothing, or is left out."""
        named = self.facilities[self.facilities["look"] != "unused"]
        taken = [
            (0.0, 0.0, 90.0, 26.0),
            *((site.x - 6, site.y - 6, site.x + 6, site.y + 6) for site in named.itertuples()),
        ]
        if len(named) > MAX_LABELS:
            named = named[named["look"] != "keep"].head(MAX_LABELS)
        named = named.sort_values("look", key=lambda looks: looks == "keep", kind="stable")
        if len(self.customers) <= MAX_LABELS / 2:
            named = pd.concat([named, self.customers])
        for site in named.itertuples():
            text = site.label if len(site.label) <= 24 else f"{site.label[:23]}…"
            length = LETTER_WIDTH * len(text)
            for right, down in ((9, -6), (-9 - length, -6), (-length / 2, -21), (-length / 2, 8), (7, -20), (7, 7)):
                left, top = site.x + right, site.y + down
                box = (left, top, left + length, top + LINE_HEIGHT)
                is_in_view = (
                    left >= 0 and top >= 0 and box[2] <= self.projection.width and box[3] <= self.projection.height
                )
                if is_in_view and not any(
                    box[0] < x2 and x1 < box[2] and box[1] < y2 and y1 < box[3] for x1, y1, x2, y2 in taken
                ):
                    taken.append(box)
                    place = f'x="{left + length / 2:.0f}" y="{top + 10:.0f}"'
                    yield f'<text {place} text-anchor="middle">{escape(text)}</text>'
                    break

    def _legend(self) -> tuple[str, float]:
        """Its markup, and the height at which it ends."""
        tiers, looks = set(self.facilities["tier"]), set(self.facilities["look"])
        entries = [(_mark(self._shape(tier), "keep", 0, 0, 0.9), tier) for tier in self.tiers if tier in tiers]
        entries.append(('<circle class="delivery" r="4"/>', self.tiers[-1]))
        for look, text in (("open", "to open"), ("close", "to close"), ("unused", "not used")):
            if look in looks:
                entries.append((_mark(SHAPES[0], look, 0, 0, 0.55 if look == "unused" else 0.9), text))
        if len(self.moved):
            entries.append(('<circle class="moved" r="4"/>', "customer that moves"))
        parts, x, y = [], 8.0, self.projection.height + 14
        for symbol, text in entries:
            length = 28 + LETTER_WIDTH * len(text)
            if x + length > self.projection.width:
                x, y = 8.0, y + 18
            parts.append(f'<g transform="translate({x:.0f} {y})">{symbol}<text x="10" y="4">{escape(text)}</text></g>')
            x += length
        return "".join(parts), y + 10
