# SPDX-License-Identifier: GPL-3.0-or-later
"""Exercise an installed rmfec. scripts/test-installs runs this with the source moved away.

Usage: check_install.py PREFIX with-blocks|without-blocks [NUMPY_MAJOR]
"""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import rmfec


def run(*command, **variables):
    environment = {**os.environ, **variables}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=600)
    assert done.returncode == 0, f"{command}:\n{done.stdout}{done.stderr}"
    return done.stdout


def check_arrays():
    code = rmfec.Code("rm(3,7)")
    random = np.random.default_rng(1)
    # One dimension too: an old pybind11 gets such arrays wrong under NumPy 2, without an error.
    for shape in [(code.k,), (100, code.k)]:
        bits = random.integers(0, 2, shape, dtype=np.uint8)
        llr = 2.0 * code.encode(bits) - 1
        llr[..., [5, 40, 77, 126]] *= -1
        for options in [{}, {"list_size": 8}, {"list_size": 8, "exact": True}]:
            assert np.array_equal(rmfec.Decoder(code, **options).decode(llr), bits)


def check_commands(launcher):
    sweep = "--ebn0 -1:1:1 --errors 20 --jobs 2 --seed 1 --out sweep.json"
    run(launcher, "simulate", "rm(2,5)", *sweep.split())
    points = json.loads(Path("sweep.json").read_text())["points"]
    assert [point["ebn0_db"] for point in points] == [-1, 0, 1]
    assert all(20 <= point["frame_errors"] < point["frames"] for point in points)
    run(launcher, "plot", "sweep.json", "--out", "sweep.png")
    assert Path("sweep.png").read_bytes().startswith(b"\x89PNG")


def check_doctor(prefix):
    report = run(prefix / "bin/rmfec", "doctor")
    print(report, end="")
    grc_looks_there = prefix == Path("/usr/local") or (prefix / "bin/grcc").exists()
    assert bool(re.search("^ok +GRC path", report, re.M)) == grc_looks_there


def check_blocks_say_what_is_missing():
    assert importlib.util.find_spec("gnuradio") is None
    try:
        importlib.import_module("rmfec.blocks")
    except ImportError as error:
        assert "GNU Radio" in str(error), error
    else:
        raise AssertionError("rmfec.blocks imported without GNU Radio")


def check_every_block_imports(folder):
    import rmfec.blocks as rb
    import yaml

    assert all(callable(getattr(rb, name)) for name in rb.__all__)
    files = sorted(folder.glob("rmfec*.block.yml"))
    assert files
    for file in files:
        exec(yaml.safe_load(file.read_text())["templates"]["imports"], {})
    print(f"{len(rb.__all__)} names of rmfec.blocks and {len(files)} GRC blocks import")


def check_link():
    import rmfec.blocks as rb
    from gnuradio import blocks, gr

    code = rmfec.Code("rm(3,7)")
    bits = np.random.default_rng(2).integers(0, 2, 200 * code.k).tolist()
    # At this Eb/N0, one sent bit in 44 arrives wrong.
    channel = {"ebn0_db": 6, "rate": code.rate}
    link = [
        blocks.vector_source_b(bits),
        rb.encoder_bb(code),
        rb.bpsk_mod_bc(),
        rb.awgn_cc(**channel, seed=1),
        rb.bpsk_demod_cf(**channel),
        rb.decoder_fb(code),
        blocks.vector_sink_b(),
    ]
    flowgraph = gr.top_block()
    flowgraph.connect(*link)
    flowgraph.run()
    assert list(link[-1].data()) == bits


def check_example(data):
    example = data / "examples/rmfec/link_headless.grc"
    os.mkdir("generated")
    # GRC searches /usr/local by itself.
    path = {} if data.is_relative_to("/usr/local") else {"GRC_BLOCKS_PATH": f"{data}/grc/blocks"}
    run(sys.executable, shutil.which("grcc"), "-o", "generated", example, **path)
    (program,) = Path("generated").glob("*.py")
    assert "FER" in run(sys.executable, program)


def main(prefix, kind, numpy_major=None):
    prefix = Path(prefix)
    assert Path(rmfec.__file__).is_relative_to(prefix), rmfec.__file__
    assert numpy_major in (None, np.__version__.split(".")[0]), np.__version__
    check_doctor(prefix)
    check_arrays()
    check_commands(prefix / "bin/rmfec")
    if kind == "without-blocks":
        check_blocks_say_what_is_missing()
    else:
        check_every_block_imports(prefix / "share/gnuradio/grc/blocks")
        check_link()
        check_example(prefix / "share/gnuradio")


if __name__ == "__main__":
    main(*sys.argv[1:])
