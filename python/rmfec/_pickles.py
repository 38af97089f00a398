# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens the pickles of releases 0.1 and 0.2, which name their classes by private modules."""

import sys
from dataclasses import replace
from types import ModuleType
from typing import Any

from rmfec.modem.burst import Burst
from rmfec.modem.packets import Packet


class _StoredBurst(tuple[Any, ...]):
    """It was a tuple of eight. Release 0.2 stored the other fields as its state."""

    def __new__(cls, *fields: Any) -> Any:
        return replace(Burst(*fields), version=1)


def register() -> None:
    for name, classes in {"_modem": {"Burst": _StoredBurst, "Packet": Packet}}.items():
        module = sys.modules[f"rmfec.{name}"] = ModuleType(f"rmfec.{name}")
        vars(module).update(classes)
