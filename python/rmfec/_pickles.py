# SPDX-License-Identifier: GPL-3.0-or-later
"""Pickles name each class by its public module. Those of releases 0.1 and 0.2 name private ones."""

import sys
from dataclasses import replace
from types import ModuleType
from typing import Any

from rmfec.modem.burst import Burst

_MOVED = {
    "_code": "codes.code",
    "_decoder": "codes.decoder",
    "_modulation": "codes.modulation",
    "_results.curve": "simulation",
    "_results.run": "simulation",
    "_waveform": "channels._waveform",
    "_waveform_models": "channels._waveform_models",
}


class _StoredBurst(tuple[Any, ...]):
    """It was a tuple of eight. Release 0.2 stored the other fields as its state."""

    def __new__(cls, *fields: Any) -> Any:
        return replace(Burst(*fields), version=1)


def register(package: ModuleType) -> None:
    """Call it once the package has imported its public names."""
    for module in package, package.analysis, package.channels, package.simulation:
        for name in module.__all__:
            if isinstance(kind := getattr(module, name), type):
                kind.__module__ = module.__name__
    for old, new in _MOVED.items():
        sys.modules[f"rmfec.{old}"] = sys.modules[f"rmfec.{new}"]
    modem = sys.modules["rmfec._modem"] = ModuleType("rmfec._modem")
    vars(modem).update(Burst=_StoredBurst, Packet=package.Packet)
    for name in "Curve", "Point", "Results":
        setattr(package.simulation._results, name, getattr(package.simulation, name))
