# SPDX-License-Identifier: GPL-3.0-or-later
"""Reed-Muller codes, their subcodes and fast near-ML decoding. It works without GNU Radio."""

from rmfec import analysis, channels
from rmfec._code import Code
from rmfec._decoder import Decoder
from rmfec._modem import BurstReceiver, BurstTransmitter, PacketCodec
from rmfec._modulation import Modulation
from rmfec._presets import PRESETS
from rmfec._version import __version__
from rmfec.analysis._recommend import recommend
from rmfec.simulation import simulate

__all__ = [
    "PRESETS",
    "BurstReceiver",
    "BurstTransmitter",
    "Code",
    "Decoder",
    "Modulation",
    "PacketCodec",
    "__version__",
    "analysis",
    "channels",
    "recommend",
    "simulate",
]
