# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives both burst formats at once, and keeps a bounded account of what it heard."""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rmfec._io.samples import Samples
from rmfec._link.settings import DEFAULT_CODE, MAX_PAYLOAD_BYTES, Link
from rmfec._modem import Burst, BurstReceiver, _burst_of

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
            self.examples.append(burst._replace(payload=b""))


def _receiver(link: Link, version: int, max_bytes: int) -> BurstReceiver:
    if version == 2 and link.decoder and link.code is None:
        # The decoder's flags are then for the named modes too, if they suit those codes.
        with contextlib.suppress(ValueError):
            return link.receiver(None, version, max_bytes)
    return link.receiver(link.code or DEFAULT_CODE, version, max_bytes)


class Listener:
    def __init__(
        self, link: Link, versions: Sequence[int] = (1, 2), max_bytes: int = MAX_PAYLOAD_BYTES
    ) -> None:
        self.link = link
        self._receivers = [_receiver(link, version, max_bytes) for version in versions]
        #: By the reason for the drop, or GOOD.
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)

    @staticmethod
    def for_headers(link: Link) -> Listener:
        """With a limit of one byte it reports each header at once, and reads no payload."""
        return Listener(replace(link, decoder={}), max_bytes=1)

    def push(self, samples: Samples | None) -> list[tuple[str, Burst]]:
        """Return the bursts that these samples complete, with their fates. None ends the stream."""
        natives = [receiver._native for receiver in self._receivers]
        if samples is None:
            found = [one for native in natives for one in native.finish()]
        else:
            samples = np.require(samples, np.complex64, ["C_CONTIGUOUS", "ALIGNED"])
            found = [one for native in natives for one in native.push(samples)]
        results = sorted(((one[0], _burst_of(one)) for one in found), key=lambda r: r[1].start)
        for fate, burst in results:
            self.tallies[fate].add(burst)
        return results

    def packets(self, samples: Samples | None) -> list[Burst]:
        return [burst for fate, burst in self.push(samples) if fate == GOOD]

    @property
    def drops(self) -> dict[str, Tally]:
        return {fate: tally for fate, tally in self.tallies.copy().items() if fate != GOOD}
