# SPDX-License-Identifier: GPL-3.0-or-later
"""Reed-Muller codes, their subcodes and fast near-ML decoding. It works without GNU Radio."""

from rmfec import _pickles, analysis, channels
from rmfec._code import Code
from rmfec._decoder import Decoder
from rmfec._modulation import Modulation
from rmfec._presets import PRESETS
from rmfec._version import __version__
from rmfec.analysis._recommend import recommend
from rmfec.modem.burst import Burst
from rmfec.modem.modes import MODES, Mode
from rmfec.modem.packets import Packet, PacketCodec
from rmfec.modem.receiver import BurstReceiver
from rmfec.modem.transmitter import BurstTransmitter
from rmfec.simulation import simulate

__all__ = [
    "MODES",
    "PRESETS",
    "Burst",
    "BurstReceiver",
    "BurstTransmitter",
    "Code",
    "Decoder",
    "Mode",
    "Modulation",
    "Packet",
    "PacketCodec",
    "__version__",
    "analysis",
    "channels",
    "recommend",
    "simulate",
]

_pickles.register()
