# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes and saves figures. Matplotlib is slow to import, so that waits for the first."""

import io
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmfec.common.writing import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C6D31")
# Without dates, the same results give the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def new_figure(panels: int = 1, columns: int = 1) -> tuple["Figure", list[Any]]:
    from matplotlib.figure import Figure

    rows = math.ceil(panels / columns)
    size = (6.4, 4.8) if panels == 1 else (4.6 * columns, 4.6 * rows)
    figure = Figure(figsize=size, constrained_layout=True)
    return figure, [figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)]


def image_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise ValueError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    return kind


def save_figure(figure: "Figure", path: str | os.PathLike[str], dpi: int = 200) -> None:
    import matplotlib

    kind = image_format(path)
    image = io.BytesIO()
    # Publishers refuse the Type 3 fonts that are the default.
    settings: Any = {"pdf.fonttype": 42, "svg.hashsalt": "rmfec"}
    with matplotlib.rc_context(settings):
        figure.savefig(image, format=kind, dpi=dpi, metadata=_METADATA[kind], bbox_inches="tight")
    write_atomically(path, image.getvalue())


def literal(text: str) -> str:
    """Keep Matplotlib from reading a user's text as a formula."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
