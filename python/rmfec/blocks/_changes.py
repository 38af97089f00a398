# SPDX-License-Identifier: GPL-3.0-or-later
"""What a flowgraph from GRC calls when one of its variables changes."""

from collections.abc import Callable

_warned: set[tuple[str, str]] = set()


def _warn(flowgraph: str, text: str) -> None:
    from gnuradio import gr  # Not above, as _extension says better if GNU Radio is missing.

    gr.logger(flowgraph).warn(text)


def try_change(flowgraph: str, change: Callable[[], object]) -> None:
    """Call `change`, and log a refused value as a warning. PyQt would end the program for it."""
    try:
        change()
    except (ValueError, TypeError) as error:
        _warn(flowgraph, f"the change was not made: {error}")


def warn_fixed(flowgraph: str, parameter: str, _value: object = None) -> None:
    """Say once that parameters cannot change. The value only shows GRC which variables to watch."""
    if (flowgraph, parameter) not in _warned:
        _warned.add((flowgraph, parameter))
        _warn(
            flowgraph,
            f"{parameter} cannot change while the flowgraph runs, so the block stays as it was",
        )
