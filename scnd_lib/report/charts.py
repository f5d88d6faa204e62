"""Charts as SVG to embed in a page."""

import io
import logging
import warnings
from collections.abc import Callable

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

logging.getLogger("matplotlib").setLevel(logging.ERROR)


def chart(draw: Callable[[Axes], object], x_label: str, y_label: str, size: tuple[float, float] = (5.6, 3.4)) -> str:
    """Labelled series get a legend. `size` is in inches."""
    style = {
        "svg.fonttype": "none",
        "svg.hashsalt": "scnd",
        # Users' names may hold dollar signs.
        "text.parse_math": False,
        "font.size": 9,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-6, 12),
        "grid.color": "#e6eaee",
    }
    with rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        # The browser draws the text, so glyphs that matplotlib's font lacks do no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, layout="constrained")
        axes = figure.subplots()
        draw(axes)
        axes.set(xlabel=x_label, ylabel=y_label)
        if axes.get_legend_handles_labels()[1]:
            figure.legend(loc="outside upper center", ncols=5, frameon=False)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]
