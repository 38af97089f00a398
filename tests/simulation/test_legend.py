# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from rmfec.simulation import plot


@pytest.mark.parametrize(
    ("name", "curves", "inside"), [("short", 2, True), ("Wide " * 11, 7, False)]
)
def test_the_legend_covers_no_point(tmp_path, name, curves, inside):
    points = [
        (i, x, 0.5 * 10 ** (-(x**0.5) * (i + 2) / 4)) for i in range(curves) for x in range(6)
    ]
    rows = "".join(f"{name}{i},{x},{fer}\n" for i, x, fer in points)
    (tmp_path / "a.csv").write_text("label,Eb/N0,FER\n" + rows)
    figure = plot(tmp_path / "a.csv", tmp_path / "a.svg", title="Title")
    figure.canvas.draw()
    (axes,) = figure.axes
    box = axes.get_legend().get_window_extent()
    assert box.count_contains(axes.transData.transform(np.array(points)[:, 1:])) == 0
    assert box.overlaps(axes.get_window_extent()) == inside
