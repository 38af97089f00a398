# SPDX-License-Identifier: GPL-3.0-or-later
"""The stated limits, in a process with little memory and processor time to spare."""

import resource
import subprocess
import sys

PRELUDE = """
import numpy as np
import rmfec
from rmfec import Code, Decoder
"""

PAST_THE_LIMITS = """
for attempt in [
    lambda: Code("rm(20,40)"),
    lambda: Code("plotkin(" * 40 + "rm(8,16)" + ",rm(8,16))" * 40),
    lambda: Code("chain(" * 10**5),
    lambda: Code("freeze(rm(3,7)" + ",1" * 10**7 + ")"),
    lambda: Decoder("rm(3,7)", list_size=10**9),
    lambda: Decoder("rm(8,16)", list_size=65536),
    lambda: Decoder("rm(8,16)", list_size=65536, exact=True),
    lambda: Decoder("rm(8,16)", list_size=256, threads=256),
    lambda: Decoder("rm(3,7)", threads=10**6),
    lambda: rmfec.PacketCodec("rm(2,7)", max_bytes=10**9),
    lambda: rmfec.PacketCodec("rm(2,7)").encode(bytes(10**8)),
    lambda: rmfec.BurstTransmitter("rm(2,7)", sps=10**9),
    lambda: rmfec.simulate("rm(3,7)", np.linspace(0, 3, 10**6), jobs=1),
]:
    try:
        attempt()
    except ValueError as error:
        assert any(map(str.isdigit, str(error))) and len(str(error)) < 400, error
    else:
        raise AssertionError(f"line {attempt.__code__.co_firstlineno} was not refused")
"""

FAR_ABOVE_THE_USUAL = """
rng = np.random.default_rng(0)
every_other = ",".join(map(str, range(0, 65536, 2)))
for spec, options in [
    ("rm(5,12)", {"list_size": 4096}),
    ("rm(3,8)", {"list_size": 65536}),
    ("rm(5,12)", {"list_size": 320, "exact": True}),
    ("rm(6,13)", {}),
    ("rm(4,9)", {"effort": 9, "threads": 20}),
    ("freeze(" * 63 + "rm(8,16)," + every_other + ")" * 63, {}),
]:
    decoder = Decoder(spec, **options)
    decoder.decode(rng.standard_normal(decoder.code.n))  # pure noise is the most work
    bits = rng.integers(0, 2, decoder.code.k)
    assert (decoder.decode(decoder.code.encode(bits) * 40.0 - 20) == bits).all()

payload = rng.bytes(40960)
samples = rmfec.BurstTransmitter("rm(2,7)", max_bytes=65535).transmit(payload)
(burst,) = rmfec.BurstReceiver("rm(2,7)", max_bytes=65535).receive(samples)
assert burst.payload == payload
"""


def run_capped(program, seconds):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))

    command = [sys.executable, "-c", PRELUDE + program]
    return subprocess.run(command, preexec_fn=cap, capture_output=True, text=True)


def test_input_past_a_limit_is_refused_and_the_limit_is_named():
    done = run_capped(PAST_THE_LIMITS, seconds=20)
    assert done.returncode == 0, done.stderr


def test_ten_times_the_usual_sizes_still_fit():
    done = run_capped(FAR_ABOVE_THE_USUAL, seconds=120)
    assert done.returncode == 0, done.stderr
