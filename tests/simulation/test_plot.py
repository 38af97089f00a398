# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from rmfec import recommend, simulate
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
        (([replace(results, channel=f"c{i}") for i in range(101)],), {}, "100 curves"),
        ((results, tmp_path / "a.json"), {}, r"\.png, \.svg or \.pdf"),
        ((results,), {"references": ["shannon"]}, "ml, union, limit, uncoded"),
        ((results,), {"labels": ["a", "b"]}, "2 labels for 1 curves"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot(*arguments, **options)


@pytest.mark.parametrize("code", [recommend(256, 128), "crc(subcode(rm(4,7),75),11)"])
def test_a_sum_over_the_lowest_weights_is_not_drawn_by_default(code):
    legend = legend_of(plot(simulate(code, [1, 1.5], errors=10, jobs=1)))
    assert "ML lower bound" in legend and not any("union" in name for name in legend)


@pytest.mark.parametrize(
    ("code", "modulation"),
    [("rm(2,5)", "bpsk"), ("crc(rm(2,4),4)", "bpsk"), ("puncture(rm(1,3),7)", "qpsk")],
)
def test_the_union_bound_lies_above_the_ml_errors(code, modulation):
    results = simulate(code, [4, 6], modulation=modulation, errors=200, jobs=1)
    (bound,) = (line for line in plot(results).axes[0].lines if line.get_linestyle() == "-.")
    for point in results.points:
        drawn = np.interp(point.ebn0_db, *bound.get_data())
        assert replace(point, frame_errors=point.ml_errors).fer_interval[0] < drawn < 3 * point.fer


def curves_of(*sources, **options):
    figure = plot(sources, references=[], **options)
    drawn = [line.get_xydata().tolist() for line in figure.axes[0].lines if line.zorder == 3]
    return dict(zip(legend_of(figure), drawn, strict=True))


def test_runs_of_one_code_and_decoder_are_one_curve():
    short, long = simulate("rm(1,4)", [1, 2], errors=5), simulate("rm(1,4)", [2, 3], errors=20)
    other = simulate("rm(1,4)", 2, errors=30, seed=1)
    pooled = 50 / (long.points[0].frames + other.points[0].frames)
    expected = [[1, short.points[0].fer], [2, pooled], [3, long.points[1].fer]]
    assert curves_of(long, other, short, long) == {"rm(1,4)": expected}
    assert curves_of(long, other, short, labels=["all"]) == {"all": expected}
    assert list(curves_of(long, other, short, labels=["a", "b", "a"])) == ["a", "b"]


def test_another_decoder_channel_or_modulation_is_another_curve():
    changes = [{}, {"list_size": 2}, {"channel": "rayleigh"}, {"modulation": "qam16"}]
    runs = [simulate("rm(1,4)", 1, errors=5, **change) for change in changes]
    old = replace(runs[0], version="0.0.1", curves=(replace(runs[0].curves[0], description="x"),))
    assert len(curves_of(*runs, old)) == 5


def test_tables_are_one_curve_if_their_names_and_rates_agree(tmp_path):
    runs = [simulate("rm(1,4)", points, errors=20) for points in ([1, 2], [2, 3])]
    for name, run in zip("ab", runs, strict=True):
        run.to_csv(tmp_path / name)
    for first in runs[0], tmp_path / "a":
        (points,) = curves_of(first, tmp_path / "b").values()
        assert [x for x, _ in points] == [1, 2, 3]
    for name, fer in ("c", 0.1), ("d", 0.2):
        (tmp_path / name).write_text(f"label,Eb/N0,FER\nLDPC,1,{fer}\n")
    assert list(curves_of(tmp_path / "c", tmp_path / "d")) == ["LDPC, c", "LDPC, d"]


def test_the_sum_over_the_lowest_weights_is_drawn_on_request():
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
