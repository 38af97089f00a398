# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that sends bursts through a `Waveform`."""

from __future__ import annotations

import rmfec.blocks._extension  # noqa: F401  (It says what is wrong if GNU Radio is missing.)

# isort: split
import numpy as np
from gnuradio import gr

from rmfec._checks import MAX_SEED, whole_number
from rmfec._waveform import Waveform
from rmfec._waveform_models import Samples

# GNU Radio crashes on a Python block that Python has let go of.
_ALIVE: list[RadioChannelBlock] = []


class RadioChannelBlock(gr.sync_block):  # type: ignore[misc]
    def __init__(
        self, channel: str, sps: float, esn0_db: float | None, period: float, seed: int
    ) -> None:
        super().__init__("rmfec_radio_channel", [np.complex64], [np.complex64])
        self._sps, self._period = sps, period
        self._seeds = np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))
        self.set_channel(channel)
        self.set_esn0_db(esn0_db)
        _ALIVE.append(self)

    def set_channel(self, channel: str) -> None:
        """Draw a new channel from this notation."""
        self._path = Waveform(channel, self._sps, period=self._period, seed=self._new_seed())

    def set_esn0_db(self, esn0_db: float | None) -> None:
        """Change the noise, and keep the channel. None adds no noise."""
        self._noise = Waveform("awgn", self._sps, esn0_db=esn0_db, seed=self._new_seed())

    def _new_seed(self) -> int:
        return int(self._seeds.integers(2**63))

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        count = outputs[0].size
        outputs[0][:] = self._noise.apply(self._path.apply(inputs[0][:count]))
        return count


def radio_channel(
    channel: str,
    sps: float = 4,
    *,
    esn0_db: float | None = None,
    period: float = 4096,
    seed: int = 0,
) -> RadioChannelBlock:
    """Send bursts through fading, echoes, Doppler, interference and noise.

    The arguments are those of `rmfec.channels.Waveform`. The block has `set_channel()` and
    `set_esn0_db()`, which work while it runs.
    """
    return RadioChannelBlock(channel, sps, esn0_db, period, seed)
