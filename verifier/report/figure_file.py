"""Saves a Matplotlib figure as PNG, SVG or PDF, in the style that all plots share."""

import warnings
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from verifier.errors import InputError
from verifier.exact import Number, decimal
from verifier.model.files import write_atomically

# The date is left out of the metadata, so that the same run always writes the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 9.5,
    "legend.frameon": False,
    "svg.hashsalt": "verifier",
    "text.parse_math": False,
}


def as_float(x: Number | None) -> float:
    """Convert a number for plotting. One that is too large becomes infinite.

    None becomes NaN, which Matplotlib draws as a gap.
    """
    return float("nan" if x is None else decimal(x, 17))


def picture_format(path: Path) -> str:
    """Return the file format that a path's suffix names, or raise `InputError`."""
    if (kind := path.suffix.lower().removeprefix(".")) not in _METADATA:
        raise InputError(f"--plot {path}: the name must end in .png, .svg or .pdf")
    return kind


def write_picture(draw: Callable[[], Figure], path: Path) -> None:
    """Call `draw` with the shared style in force, and write its figure to `path` atomically."""
    kind, content = picture_format(path), BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(content, format=kind, dpi=150, metadata=_METADATA[kind])
    write_atomically(path, content.getvalue())
