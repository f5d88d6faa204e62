"""Country outlines for the map. README.md says where they come from."""

import gzip
import json
from functools import cache
from pathlib import Path

import numpy as np

FILE = Path(__file__).with_name("countries.json.gz")
STEPS_A_DEGREE = 100
CREDIT = "Country outlines: Natural Earth."


@cache
def rings() -> list[np.ndarray]:
    """Closed lines of (lon, lat). One that crosses the date line runs on past ±180°."""
    steps = json.loads(gzip.decompress(FILE.read_bytes()))
    return [np.reshape(ring, (-1, 2)).cumsum(axis=0) / STEPS_A_DEGREE for ring in steps]
