# SPDX-License-Identifier: GPL-3.0-or-later
"""`rmfec demo`."""

import re

import numpy as np
import pytest
from rmfec.cli import main


@pytest.fixture
def demo(capsys, tmp_path, monkeypatch):
    """Run the demo on some bytes. Returns the wrong bytes of each copy, and the two halves."""
    from rmfec._bench import flowgraphs

    real = flowgraphs.time_block
    monkeypatch.setattr(flowgraphs, "time_block", lambda b, llr, _: real(b, llr[:64], 0))

    def demo(content, *flags):
        file = tmp_path / "my file"
        file.write_bytes(content or b"")
        assert main(["demo", *([str(file)] if content else []), *flags]) == 0
        text = capsys.readouterr().out
        wrong = [int(n.replace(",", "")) for n in re.findall(r"([\d,]+) of [\d,]+ bytes", text)]
        return wrong, *text.split("\nWith ")

    return demo


def test_the_default_text_is_damaged_without_the_code_and_whole_with_it(demo):
    (uncoded, coded), before, after = demo(None)
    line = "A Reed-Muller codeword is two shorter codewords in disguise: one half is u,"
    assert uncoded > 20 and line not in before
    assert coded == 0 and line in after
    assert "BER 0.00e+00" in after and "Mbit/s" in after


def test_the_uncoded_copy_has_the_errors_that_theory_gives(demo):
    (uncoded, coded), _, after = demo(bytes(range(256)) * 200)
    expected = 51_200 * (1 - (1 - 0.0125) ** 8)
    assert uncoded == pytest.approx(expected, abs=4 * expected**0.5)
    assert coded == 0 and "00 01 02 03" in after


@pytest.mark.parametrize("code", ["rm(0,3)", "rm(2,7)", "puncture(rm(2,5),27)"])
@pytest.mark.parametrize("size", [1, 29, 30])
def test_every_byte_arrives_whatever_the_frame_size(demo, code, size):
    wrong, _, after = demo(b"x" * size, "--code", code, "--ebn0", "20", "--list-size", "2")
    assert wrong == [0, 0] and f" {'x' * size}\n" in after


def test_errors_that_remain_are_shown(demo):
    (_, coded), _, _ = demo(np.random.default_rng(1).bytes(300), "--ebn0", "-3")
    assert coded > 100


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_text_is_shown_as_it_was_saved_and_cannot_steer_the_terminal(demo, encoding):
    _, _, after = demo("Grüße\r\n\x1b[2Jend".encode(encoding))
    assert "\n    Grüße\n    ?[2Jend\n" in after


@pytest.mark.parametrize(
    ("name", "cause"),
    [("empty", "is empty"), ("absent", "No such file"), (".", "directory"), ("huge", "1 GiB")],
)
def test_a_file_that_cannot_be_sent_is_refused(tmp_path, capsys, name, cause):
    (tmp_path / "empty").touch()
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(2**30 + 1)
    assert main(["demo", str(tmp_path / name)]) == 2
    assert cause in capsys.readouterr().err
