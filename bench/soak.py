# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the stream link and the burst modem in real flowgraphs, and the TNC, for a long time.

Garbage is mixed in, and the flowgraphs are stopped, restarted and changed as they run. It fails on
a hang, on growing memory, on a wrong packet, and on losses that the garbage does not explain.
"""

from __future__ import annotations

import argparse
import ctypes
import faulthandler
import hashlib
import itertools
import platform
import resource
import time
from collections import Counter
from collections.abc import Callable

import numpy as np
import pmt
import rmfec
import rmfec.blocks as rb
from gnuradio import blocks, channels, gr
from soak_tnc import soak_tnc

SETUPS = [
    ("rm(3,7)", {}),
    ("ds(256,78)", {}),
    ("rm(2,7)", {"threads": 2}),
    ("crc(pac(rm(3,7)),8)", {"list_size": 4}),
]
MODES = ["bpsk-1/8", "bpsk-1/4", "bpsk-1/2", "qpsk-1/2", "qpsk-3/4"]
BURST_SETUPS = [*SETUPS, *((mode, {}) for mode in MODES)]
ROUNDS = 27
#: What the buffers between the transmitter and the receiver hold.
BUFFERED_SAMPLES = 6 * 8192
RUNS_IN_A_ROUND = 3
HANG_SECONDS = 120
ALLOWED_GROWTH_MB = 32
M_ARENA_MAX = -8
GARBAGE = np.array([np.nan, np.inf, -np.inf, 1e38, -1e38, 1e-42, 5], np.float32)
NOT_PAYLOADS = [
    pmt.PMT_NIL,
    pmt.from_long(7),
    pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(0, 0)),
    pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(5000, 0)),
    pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(8, 0)),
]


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise SystemExit(f"soak: {failure}")


def stream_round(rng: np.random.Generator, setup: tuple, coded_bits: float) -> Counter:
    """One frame in 500 is garbage. At this Eb/N0 all others must be exact."""
    code, period = rmfec.Code(setup[0]), 500
    garbage = np.zeros(period * code.n, np.float32)
    garbage[: code.n] = rng.choice(GARBAGE, code.n)
    source = blocks.vector_source_b(rng.integers(0, 2, 100_003).tolist(), True)
    channel, mixer = rb.awgn_cc(9, code.rate, int(rng.integers(1000))), blocks.add_ff()
    demodulator, meter = rb.bpsk_demod_cf(9, code.rate), rb.error_rate_b(code.k)
    top = gr.top_block()
    top.connect(source, rb.encoder_bb(code), rb.bpsk_mod_bc(), channel, demodulator, mixer)
    top.connect(blocks.vector_source_f(garbage, True), (mixer, 1))
    top.connect(mixer, rb.decoder_fb(code, **setup[1]), (meter, 1))
    top.connect(source, meter)

    for _ in range(RUNS_IN_A_ROUND):
        goal = meter.frames() + coded_bits / RUNS_IN_A_ROUND / code.n
        top.start()
        while meter.frames() < goal:
            time.sleep(0.005)
            channel.set_ebn0_db(rng.uniform(8, 12))
            demodulator.set_ebn0_db(rng.uniform(8, 12))
        top.stop()
        top.wait()
    # After a restart the garbage may straddle two frames.
    explained = 2 * (meter.frames() / period + RUNS_IN_A_ROUND)
    require(meter.frame_errors() <= explained, f"{code.spec}: {meter.summary()}")
    return Counter({"coded bits": meter.frames() * code.n, "frame errors": meter.frame_errors()})


def numbered_payload(number: int) -> bytes:
    label = number.to_bytes(4, "big")
    return label + hashlib.shake_128(label).digest(4 + number % 24)


class Checker(gr.basic_block):
    """Counts the payloads that come, each of which must be right and later than the one before."""

    def __init__(self) -> None:
        super().__init__("checker", None, None)
        self.right, self.wrong, self.latest = 0, 0, -1
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.check)

    def check(self, pdu: object) -> None:
        payload = bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
        number = int.from_bytes(payload[:4], "big")
        if payload == numbered_payload(number) and number > self.latest:
            self.right, self.latest = self.right + 1, number
        else:
            self.wrong += 1


def burst_round(rng: np.random.Generator, setup: tuple, bursts: float) -> Counter:
    """In either format. A blast hits about one burst in 100, and a stop loses those in flight."""
    sps = int(rng.choice([2, 3, 4]))
    garbage = np.zeros(100_000 * sps, np.complex64)
    garbage[-300 * sps :] = rng.choice(GARBAGE, 300 * sps)
    name, options = setup
    link = {"mode": name} if name in MODES else {"code": name}
    transmitter = rb.burst_tx(sps=sps, **link)
    receiver = rb.burst_rx(link.get("code"), sps, **options)
    channel = channels.channel_model(0.1, 0.0, 1.00005, [1], int(rng.integers(1, 1000)))
    amplifier, mixer, checker = blocks.multiply_const_cc(1), blocks.add_cc(), Checker()
    top = gr.top_block()
    top.connect(transmitter, channel, amplifier, mixer, receiver)
    top.connect(blocks.vector_source_c(garbage, True), (mixer, 1))
    top.msg_connect(receiver, "out", checker, "in")

    def post(message: object) -> None:
        transmitter.to_basic_block()._post(pmt.intern("in"), message)

    posted = changes = 0
    for run in range(1, RUNS_IN_A_ROUND + 1):
        top.start()
        while transmitter.packets() < bursts * run / RUNS_IN_A_ROUND:
            if posted - transmitter.packets() > 20:
                time.sleep(0.002)
                continue
            payload = numbered_payload(posted)
            post(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload))))
            posted += 1
            if posted % 10 == 0:
                post(NOT_PAYLOADS[rng.integers(len(NOT_PAYLOADS))])
            if posted % 200 == 0:
                changes += 1
                channel.set_noise_voltage(rng.uniform(0.01, 0.3) * sps**0.5)
                channel.set_frequency_offset(rng.uniform(-0.05, 0.05) / sps)
                amplifier.set_k(10 ** rng.uniform(-3, 2))
        top.stop()
        top.wait()
    sent = transmitter.packets()
    shortest = rmfec.BurstTransmitter(sps=sps, **link).transmit(numbered_payload(0)).size
    explained = 0.02 * sent + 2 * changes + (BUFFERED_SAMPLES / shortest + 2) * RUNS_IN_A_ROUND
    require(checker.wrong == 0, f"{name}: {checker.wrong} wrong packets were delivered")
    require(sent - checker.right <= explained, f"{name}: {checker.right} of {sent} bursts came")
    return Counter({"bursts": sent, "delivered": checker.right, "refused": transmitter.dropped()})


def soak(
    run_round: Callable[..., Counter], setups: list, size: float, rounds: int, seed: int
) -> None:
    rng, totals, peaks = np.random.default_rng(seed), Counter(), []
    for setup in itertools.islice(itertools.cycle(setups), rounds):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        totals.update(run_round(rng, setup, size / rounds))
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    faulthandler.cancel_dump_traceback_later()
    settled = peaks[: len(setups)][-1]
    counts = ", ".join(f"{count:,} {name}" for name, count in totals.items())
    print(f"{counts}; peak memory {settled:.0f} MB once each code had run, {peaks[-1]:.0f} MB last")
    require(peaks[-1] - settled <= ALLOWED_GROWTH_MB, "memory grew")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=float, default=1e9, help="coded bits in the stream link")
    parser.add_argument("--bursts", type=float, default=1e5, help="bursts through the modem")
    parser.add_argument("--frames", type=float, default=2000, help="KISS frames through two TNCs")
    parser.add_argument(
        "--rounds",
        type=int,
        default=ROUNDS,
        help=f"flowgraphs to share each among; one that takes {HANG_SECONDS} s counts as hung",
    )
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    # glibc gives each new thread a heap, which keeps what was freed. That would look like growth.
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, 1)
    if args.bursts > 0:
        soak(burst_round, BURST_SETUPS, args.bursts, args.rounds, args.seed)
    if args.bits > 0:
        soak(stream_round, SETUPS, args.bits, args.rounds, args.seed)
    if args.frames > 0:
        print(soak_tnc(int(args.frames), args.seed))


if __name__ == "__main__":
    main()
