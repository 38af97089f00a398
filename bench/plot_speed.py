# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw docs/images/speed.png, error rate against time, from docs/results/speed.csv."""

import csv
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[1] / "docs"
# Each decoder's legend, colour and marker.
STYLES = {
    "rmfec default": ("rmfec, default (effort)", "#0072B2", "o"),
    "rmfec list": ("rmfec, list (size)", "#56B4E9", "s"),
    "AFF3CT": ("AFF3CT (list size)", "#D55E00", "^"),
    "Aut-SSC-FHT": ("Aut-SSC-FHT (maps)", "#009E73", "D"),
    "GNU Radio": ("GNU Radio (list size)", "#777777", "v"),
}


def main() -> None:
    with (DOCS / "results" / "speed.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    codes = groupby(rows, itemgetter("code", "ebn0_db"))
    for axes, ((code, ebn0_db), of_code) in zip(panels, codes, strict=True):
        for decoder, group in groupby(of_code, itemgetter("decoder")):
            points = list(group)
            times = [float(row["us_per_frame"]) for row in points]
            rates = [int(row["frame_errors"]) / int(row["frames"]) for row in points]
            label, colour, marker = STYLES[decoder]
            axes.loglog(times, rates, color=colour, marker=marker, label=label)
            left = decoder in ("rmfec default", "AFF3CT")
            for row, place in zip(points, zip(times, rates, strict=True), strict=True):
                axes.annotate(
                    row["setting"],
                    place,
                    (-6, -8) if left else (5, 3),
                    textcoords="offset points",
                    ha="right" if left else "left",
                    color=colour,
                    fontsize=8,
                )
        axes.set(title=f"{code} at {ebn0_db} dB", xlabel="Time for a frame (µs)", xlim=(0.04, 6000))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Frame error rate")
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="lower left",
        ncol=5,
        bbox_to_anchor=(0.1, 1),
        frameon=False,
    )
    figure.savefig(DOCS / "images" / "speed.png", dpi=110, bbox_inches="tight")


if __name__ == "__main__":
    main()
