# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

import numpy as np
import pytest
from rmfec import simulate
from rmfec.analysis import _bounds
from rmfec.simulation import plot


@pytest.fixture(scope="module")
def results():
    return simulate("rm(2,5)", [1, 3, 12], max_frames=3000, jobs=1)


def legend_of(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_a_plot_holds_the_points_their_intervals_and_the_references(results):
    figure = plot(results)
    assert legend_of(figure) == [
        "rm(2,5)",
        "no errors: upper limit",
        "ML lower bound",
        "union bound",
        "normal approximation, (32,16)",
        "uncoded BPSK, 16 bits",
    ]
    drawn = [tuple(np.ravel(line.get_ydata())) for line in figure.axes[0].lines]
    first, second, errorless = results.points
    assert (first.fer, second.fer) in drawn and (first.ml_bound, second.ml_bound) in drawn
    assert (drawn[1][:2], drawn[1][3:5]) == (first.fer_interval, second.fer_interval)
    assert errorless.fer_interval[1:] in drawn


def test_a_plot_of_bit_errors_has_no_bound_on_frame_errors(results):
    figure = plot(results, rate="ber", labels=["mine"])
    assert legend_of(figure) == ["mine", "no errors: upper limit", "uncoded BPSK"]
    assert list(figure.axes[0].lines[0].get_ydata()) == [p.ber for p in results.points[:2]]


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_command_writes_each_format_and_keeps_text_as_text(command, kind, start):
    command("simulate", "rm(1,4)", "--ebn0=1,2", "--errors=5", "--out=a.json")
    Path("mine.csv").write_text("label;Eb/N0;FER\n_$\\oops{$ <b>;1;0,1\n;2;0,01\n")
    assert command("plot", "a.json", "mine.csv", "--out", f"a.{kind}", "--title", "$^^$")[0] == 0
    assert Path(f"a.{kind}").read_bytes().startswith(start)
    assert legend_of(plot("mine.csv")) == ["_\\$\\oops{\\$ <b>"]


def test_bad_plots(results, tmp_path):
    erasures = simulate("rm(1,3)", channel="bec", probability=0.5, errors=5)
    assert plot(erasures).axes[0].get_xlabel() == "Erasure probability"
    for arguments, options, message in [
        (([results, erasures],), {}, "cannot share a plot"),
        (([],), {}, "no points"),
        (([results] * 101,), {}, "100 curves"),
        ((results, tmp_path / "a.json"), {}, r"\.png, \.svg or \.pdf"),
        ((results,), {"references": ["shannon"]}, "ml, union, limit, uncoded"),
        ((results,), {"labels": ["a", "b"]}, "2 labels for 1 curves"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot(*arguments, **options)


def test_a_code_without_a_known_distribution_gets_the_bound_of_its_lowest_weights():
    results = simulate("pac(rm(3,7))", [2, 3], errors=30, jobs=1)
    figure = plot(results, references=["union", "rcu", "converse"])
    assert legend_of(figure)[1:] == [
        "union bound, lowest weights",
        "RCU bound, (128,64)",
        "meta-converse, (128,64)",
    ]
    union, rcu, converse = figure.axes[0].lines[-3:]
    grid = rcu.get_xdata()
    assert rcu.get_ydata() == pytest.approx(_bounds.rcu_bound(grid, 128, 64))
    assert all(converse.get_ydata() < rcu.get_ydata())
    low, high = results.points[1].fer_interval
    assert low / 2 < np.interp(3, grid, union.get_ydata()) < 2 * high
