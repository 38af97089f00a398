# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure what the burst receiver loses against perfect synchronisation.

Both receivers see each burst with the same noise, and use the same decoder. The perfect one takes
it before the radio path. Ours gets it after a random delay, phase, gain (0.001 to 100), carrier
offset (within ±0.05 cycles a symbol) and a clock error of ±50 ppm.
"""

from __future__ import annotations

import argparse
import itertools
import math

import numpy as np
import rmfec
from rmfec._impairments import noise, random_path

SPS = 4
TARGETS = (1e-1, 1e-2)


def root_raised_cosine() -> np.ndarray:
    """The pulse, from its spectrum and so independently of the modem's formula."""
    excess = np.clip((abs(np.fft.fftfreq(4096, 1 / SPS)) - 0.5) / 0.35 + 0.5, 0, 1)
    taps = np.fft.ifft(np.cos(np.pi / 2 * excess)).real
    return np.roll(taps, 6 * SPS)[: 12 * SPS + 1].astype(np.float32)


def payload_symbols(code: rmfec.Code, coded_bits: int) -> np.ndarray:
    """The symbol, from the first of the ramp, that carries each code bit (docs/burst-format.md)."""
    repetition = 1 if code.n <= 5 * code.k else 2 if code.n <= 10 * code.k else 4
    stride = next(s for s in itertools.count(code.n * 382 // 1000) if math.gcd(s, code.n) == 1)
    turn, word = np.divmod(np.arange(coded_bits), coded_bits // code.n)
    place = np.argsort(word * code.n + turn * stride % code.n)
    return 8 + 512 * repetition + place + place // (32 // repetition)


class Link:
    def __init__(self, notation: str, size: int, args: argparse.Namespace) -> None:
        code = rmfec.Code(notation)
        self.size, self.args = size, args
        self.codec = rmfec.PacketCodec(code)
        self.transmitter = rmfec.BurstTransmitter(code, SPS)
        self.receiver = rmfec.BurstReceiver(code, SPS)
        self.pulse = root_raised_cosine()
        self.symbols = payload_symbols(code, self.codec.encode(bytes(size)).size)

    def matched(self, samples: np.ndarray) -> np.ndarray:
        return np.correlate(samples.real, self.pulse)[::SPS][self.symbols]

    def trial(self, rng: np.random.Generator, esn0_db: float) -> tuple[bool, bool]:
        """Send one burst. Return whether the perfect receiver lost it, and whether ours did."""
        payload = rng.bytes(self.size)
        burst = self.transmitter.transmit(payload)
        gap = int(rng.integers(0, 256 * SPS))
        noisy = noise(rng, gap + burst.size + 64, esn0_db, SPS)
        noisy[gap : gap + burst.size] += burst

        unscramble = np.sign(self.matched(burst)) * (2.0 * self.codec.encode(payload) - 1)
        perfect = self.codec.decode(self.matched(noisy[gap:]) * unscramble)
        path = random_path(
            rng, noisy, SPS, drift=self.args.drift, phase_noise=self.args.phase_noise
        )
        ours = [found.payload for found in self.receiver.receive(path)]
        if ours not in ([], [payload]):
            raise SystemExit("a wrong payload was delivered")
        return perfect is None, not ours


def crossing(levels: list[float], rates: list[float], target: float) -> float:
    """The level at which the rate first falls to the target, interpolated in its logarithm."""
    for (low, before), (high, after) in itertools.pairwise(zip(levels, rates, strict=True)):
        if before > target >= after > 0:
            return low + (high - low) * math.log(before / target) / math.log(before / after)
    return math.nan


def sweep(notation: str, size: int, args: argparse.Namespace) -> None:
    link = Link(notation, size, args)
    rng = np.random.default_rng(args.seed)
    print(f"{notation}, {size} bytes\n  Es/N0  bursts  lost: perfect    ours")
    levels, perfect_rates, our_rates = [], [], []
    for esn0_db in np.arange(args.start, args.start + 10, args.step):
        bursts, lost = 0, np.zeros(2, int)
        while lost[1] < args.errors and bursts < args.max_bursts:
            lost += link.trial(rng, esn0_db)
            bursts += 1
        print(f"  {esn0_db:5.2f} {bursts:7} {lost[0]:14} {lost[1]:7}", flush=True)
        levels.append(esn0_db)
        perfect_rates.append(lost[0] / bursts)
        our_rates.append(lost[1] / bursts)
        if lost.max() / bursts <= min(TARGETS):
            break
    for target in TARGETS:
        perfect, ours = (crossing(levels, rates, target) for rates in (perfect_rates, our_rates))
        print(f"  PER {target:g}: {perfect:.2f} dB and {ours:.2f} dB, loss {ours - perfect:.2f} dB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--code", nargs="+", default=["rm(2,7)", "ds(256,78)"])
    parser.add_argument("--bytes", nargs="+", type=int, default=[16, 256])
    parser.add_argument("--start", type=float, default=-5.5, help="the first Es/N0, in dB")
    parser.add_argument("--step", type=float, default=0.5, help="dB between points")
    parser.add_argument("--errors", type=int, default=100, help="end a point at this many losses")
    parser.add_argument("--max-bursts", type=int, default=5000, help="or at this many bursts")
    parser.add_argument("--drift", type=float, default=0, help="cycles a symbol, per symbol")
    parser.add_argument("--phase-noise", type=float, default=0, help="radians in one symbol")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    for notation, size in itertools.product(args.code, args.bytes):
        sweep(notation, size, args)


if __name__ == "__main__":
    main()
