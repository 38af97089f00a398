# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from rmfec import Code, simulate
from rmfec._channel_models import AWGN, RAYLEIGH
from rmfec.analysis import _bounds
from rmfec.analysis._weights import dual_weights, enumerated, weight_distribution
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


@pytest.mark.parametrize(
    "notation", ["rm(0,3)", "rm(2,4)", "pac(rm(1,5))", "crc(puncture(rm(2,4),13),3)"]
)
def test_weights_equal_brute_force(notation):
    code = Code(notation)
    words = code.encode(list(itertools.product([0, 1], repeat=code.k)))
    assert weight_distribution(code) == Counter((words ^ words[0]).sum(axis=1).tolist())


def test_weight_formulas_and_the_table():
    for notation in ("rm(1,6)", "rm(2,5)", "rm(3,4)", "rm(4,4)"):
        assert weight_distribution(Code(notation)) == enumerated(Code(notation))
    self_dual = weight_distribution(Code("rm(3,7)"))
    assert sum(self_dual.values()) == 2**64 and dual_weights(self_dual, 128) == self_dual
    high_rate = weight_distribution(Code("rm(5,8)"))
    assert sum(high_rate.values()) == 2**219 and sorted(high_rate)[:3] == [0, 8, 12]
    assert weight_distribution(Code("ds(256,78)")) is None


def test_the_union_bound_is_tight_at_low_noise():
    (point,) = simulate("rm(1,4)", 6, errors=200, jobs=1).points
    bound = _bounds.union_bound(np.array(6.0), weight_distribution(Code("rm(1,4)")), 5 / 16)
    assert point.fer_interval[0] < bound < 1.4 * point.fer


def test_normal_approximation_meets_the_published_figures():
    """From barryu9/PAC-codes: (128,64) reaches 1e-3 at 2.48 dB and 1e-4 at 2.92 dB."""
    rates = _bounds.normal_approximation(np.array([2.48, 2.92]), 128, 64)
    assert rates == pytest.approx([1e-3, 1e-4], rel=0.06)


def test_uncoded_rates():
    assert _bounds.uncoded_error_rate(np.array(9.59), 1, AWGN) == pytest.approx(1e-5, rel=0.01)
    assert _bounds.uncoded_error_rate(np.array(24.0), 2, RAYLEIGH) == pytest.approx(2e-3, rel=0.02)
