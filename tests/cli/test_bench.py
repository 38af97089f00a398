# SPDX-License-Identifier: GPL-3.0-or-later
"""That the benchmark runs and compares like with like. Its speeds are not judged here."""

import re

import numpy as np
import pytest
from rmfec import Code, Decoder, _kernel
from rmfec._bench import decoders, flowgraph, packets
from rmfec._bench.stock_polar import decode_with_stock
from rmfec._bench.timing import noisy_frames
from rmfec.cli import main


@pytest.mark.parametrize(("spec", "list_size"), [("rm(3,7)", 1), ("ds(256,78)", 8)])
def test_the_stock_decoder_is_given_the_same_code(spec, list_size):
    bits, llr = noisy_frames(Code(spec), 8.0, 40)
    np.testing.assert_array_equal(decode_with_stock(Code(spec), list_size, llr)[0], bits)


def test_each_speed_has_its_error_rate_and_baseline(capsys, monkeypatch):
    monkeypatch.setattr(decoders, "_BATCH", 128)
    assert main(["bench", "decoders", "growth", "--seconds", "0.001"]) == 0
    printed = capsys.readouterr().out
    rows = re.findall(
        r"dB +[\d.]+ +\S+e\S+ \(\d+/\d+\) +(?:SC|list \d+) +-?[\d.]+ +\d+/\d+", printed
    )
    assert len(rows) == len(decoders.CASES)
    assert len(re.findall(r"[\d.]+ ns +[\d.]+ B", printed)) == 9


def test_short_calls_are_timed_with_their_errors(capsys, monkeypatch):
    monkeypatch.setattr(packets, "_CASES", packets._CASES[:1])
    assert main(["bench", "packets", "--seconds", "0.001"]) == 0
    assert re.search(r"dB( +[\d.]+){4} +[01]/\d+", capsys.readouterr().out)


def test_the_block_and_lone_frames_are_timed(capsys, monkeypatch):
    monkeypatch.setattr(flowgraph, "_FRAMES", 64)
    monkeypatch.setattr(flowgraph, "_CASES", flowgraph._CASES[:1])
    assert main(["bench", "flowgraph", "--seconds", "0.001"]) == 0
    assert re.search(r"keeps \d+% .* \([01] of 64\)", capsys.readouterr().out)
    times = np.zeros(3)
    llr = noisy_frames(Code("rm(2,5)"), 3.0, 3).llr
    _kernel.time_each_frame(Decoder("rm(2,5)")._native, llr, times)
    assert (times > 0).all()


def test_an_unknown_part_is_refused_before_anything_runs(capsys):
    assert main(["bench", "decoders", "warp"]) == 2
    assert capsys.readouterr().out == ""
