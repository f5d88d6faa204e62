"""Places coordinates on a drawing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scnd_lib.report import outlines

MARGIN = 26
# Sites in one town still get some land around them.
MIN_DEGREES = 0.5


@dataclass(frozen=True)
class Projection:
    """True to scale around the middle of the points, with north up."""

    width: float
    height: float
    centre: np.ndarray
    # Pixels for a unit of x and of y.
    scale: np.ndarray
    is_geographic: bool

    @classmethod
    def fitting(
        cls, points: np.ndarray, is_geographic: bool, width: float, heights: tuple[float, float]
    ) -> "Projection":
        """The height follows the points' shape, within `heights`."""
        if is_geographic:
            points = np.column_stack([_without_seam(points[:, 0]), points[:, 1]])
        low, high = points.min(axis=0), points.max(axis=0)
        centre = (low + high) / 2
        stretch = np.array([max(np.cos(np.radians(centre[1])), 0.2) if is_geographic else 1.0, 1.0])
        span = (high - low) * stretch
        span = np.maximum(span, MIN_DEGREES if is_geographic else span.max() / 1000 or 1.0)
        height = round(np.clip((width - 2 * MARGIN) * span[1] / span[0] + 2 * MARGIN, *heights))
        zoom = ((np.array([width, height]) - 2 * MARGIN) / span).min()
        return cls(width, height, centre, zoom * stretch * [1, -1], is_geographic)

    def place(self, points: np.ndarray) -> np.ndarray:
        offset = points - self.centre
        if self.is_geographic:
            offset[:, 0] = (offset[:, 0] + 180) % 360 - 180
        return self._pixels(offset)

    def land(self) -> Iterator[np.ndarray]:
        """The outlines in view, in pixels, pressed to just outside the edges where they leave the drawing."""
        corner = np.array([self.width, self.height])
        for ring in outlines.rings():
            low, high = self._pixels(np.array([ring.min(axis=0), ring.max(axis=0)]) - self.centre)
            if low[1] < 0 or high[1] > self.height or np.abs(high - low).max() < 1.5:
                continue
            for turn in (-720, -360, 0, 360):
                shift = turn * self.scale[0]
                if high[0] + shift > 0 and low[0] + shift < self.width:
                    pixels = self._pixels(ring - self.centre + [turn, 0])
                    yield _thinned(np.rint(np.clip(pixels, -2, corner + 2)).astype(int))

    def _pixels(self, offset: np.ndarray) -> np.ndarray:
        return offset * self.scale + [self.width / 2, self.height / 2]


def _without_seam(longitudes: np.ndarray) -> np.ndarray:
    """Cuts the globe in the widest gap between the points, which may not be at the date line."""
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    return np.where(longitudes < ordered[gaps.argmax()], longitudes + 360, longitudes)


def _thinned(pixels: np.ndarray) -> np.ndarray:
    """Without repeated points, or those inside a level or upright run."""
    pixels = pixels[(pixels != np.roll(pixels, 1, axis=0)).any(axis=1)]
    is_inside = ((pixels == np.roll(pixels, 1, axis=0)) & (pixels == np.roll(pixels, -1, axis=0))).any(axis=1)
    return pixels[~is_inside]
