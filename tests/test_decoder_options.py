# SPDX-License-Identifier: GPL-3.0-or-later
"""One table drives the decoder's keywords, its flags and its fields in GRC."""

import argparse
import runpy
from pathlib import Path

import pytest
from rmfec import Decoder, _kernel
from rmfec.cli._options import add_decoder_arguments, decoder_options
from rmfec.codes.decoder_options import COUNT, OPTIONS, Option, native_options

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def generator():
    return runpy.run_path(str(ROOT / "scripts/generate_options.py"))


def test_the_generated_parts_are_current(generator):
    files = generator["generated_files"]()
    assert {"decoder.py", "rmfec_decoder.block.yml"} <= {path.name for path in files}
    stale = [path.name for path, text in files.items() if path.read_text("utf-8") != text]
    assert stale == [], "run scripts/generate_options.py"


@pytest.mark.parametrize("option", OPTIONS.values(), ids=OPTIONS)
def test_the_kernel_takes_each_option(option):
    for value in option.choices or [option.default + 1]:
        assert isinstance(native_options(**{option.name: value}), _kernel.DecoderOptions)
    assert Decoder("rm(1,3)", **{option.name: option.default}).options == {}


def test_a_new_row_reaches_everything_but_the_kernel(generator, monkeypatch):
    row = Option("max_rounds", COUNT, 7, "stop after so many", "N")
    monkeypatch.setitem(OPTIONS, row.name, row)
    parser = argparse.ArgumentParser()
    add_decoder_arguments(parser)
    assert decoder_options(parser.parse_args(["--max-rounds", "3"])) == {"max_rounds": 3}
    with pytest.raises(TypeError, match="max_rounds must be a whole number"):
        native_options(max_rounds="3")
    with pytest.raises(TypeError, match="the kernel does not know"):
        native_options(max_rounds=3)

    generator["KEYWORDS"].append(row)
    files = {path.name: text for path, text in generator["generated_files"]().items()}
    assert "max_rounds: int = 7," in files["decoder.py"]
    assert "label: Max Rounds" in files["rmfec_decoder.block.yml"]
