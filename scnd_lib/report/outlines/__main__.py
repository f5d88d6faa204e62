"""Makes countries.json.gz from the TopoJSON file that is named on the command line."""

import gzip
import json
import sys
from pathlib import Path

import numpy as np

from scnd_lib.report.outlines import FILE, STEPS_A_DEGREE


def main(source: Path) -> None:
    topology = json.loads(source.read_bytes())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    rings = []
    for country in topology["objects"]["countries"]["geometries"]:
        if country["properties"]["name"] == "Antarctica":
            continue
        for outer, *_ in [country["arcs"]] if country["type"] == "Polygon" else country["arcs"]:
            points = np.concatenate([arcs[arc] if arc >= 0 else arcs[~arc][::-1] for arc in outer])
            points[:, 0] = np.unwrap(points[:, 0], period=360)
            steps = np.diff(np.rint(points * STEPS_A_DEGREE).astype(int), axis=0, prepend=0)
            rings.append(steps[steps.any(axis=1)].ravel().tolist())
    # Longest first, so that an enclave is drawn over the country around it.
    text = json.dumps(sorted(rings, key=len, reverse=True), separators=(",", ":"))
    FILE.write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
