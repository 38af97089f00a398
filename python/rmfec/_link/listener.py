# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives bursts, and keeps a bounded account of what it heard."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from rmfec._io.samples import Samples
from rmfec._link.settings import DEFAULT_CODE, MAX_PAYLOAD_BYTES, Link
from rmfec.modem.burst import Burst

GOOD = "none"
_EXAMPLES = 1024


@dataclass
class Tally:
    """Bursts of one fate: their means, and the first of them without payloads."""

    count: int = 0
    esn0_db: float = 0.0
    offset: float = 0.0
    examples: list[Burst] = field(default_factory=list)

    def add(self, burst: Burst) -> None:
        self.count += 1
        if math.isfinite(burst.esn0_db + burst.frequency_offset):
            self.esn0_db += (burst.esn0_db - self.esn0_db) / self.count
            self.offset += (burst.frequency_offset - self.offset) / self.count
        if len(self.examples) < _EXAMPLES:
            self.examples.append(replace(burst, payload=b""))


class Listener:
    def __init__(
        self, link: Link, max_bytes: int | None = MAX_PAYLOAD_BYTES, code: str | None = DEFAULT_CODE
    ) -> None:
        """`code` serves where the link has none."""
        self.link = link
        self._receiver = link.receiver(link.code or code, max_bytes)
        #: By the reason for the drop, or GOOD.
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)

    @staticmethod
    def for_headers(link: Link) -> Listener:
        """With a limit of one byte it reports each header at once, and reads no payload."""
        return Listener(replace(link, decoder={}), max_bytes=1)

    def push(self, samples: Samples | None) -> list[tuple[str, Burst]]:
        """Return the bursts that these samples complete, with their fates. None ends the stream."""
        more = samples is not None
        found = self._receiver.receive(
            np.zeros(0) if samples is None else samples, more=more, failed=True
        )
        results = [(one.reason or GOOD, one) for one in sorted(found, key=lambda one: one.start)]
        for fate, burst in results:
            self.tallies[fate].add(burst)
        return results

    def packets(self, samples: Samples | None) -> list[Burst]:
        return [burst for fate, burst in self.push(samples) if fate == GOOD]

    @property
    def drops(self) -> dict[str, Tally]:
        return {fate: tally for fate, tally in self.tallies.copy().items() if fate != GOOD}
