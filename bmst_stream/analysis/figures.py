"""What every plot shares: the checks on its file, and a figure to draw on."""

import os
from pathlib import Path
from typing import Any

from bmst_stream.errors import ParameterError

SUFFIXES = (".png", ".svg", ".pdf")


def check_plot(path: str | os.PathLike[str]) -> None:
    """Refuse now what would fail after the work is done."""
    path = Path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise ParameterError(f"a plot's name must end in {', '.join(SUFFIXES)}, and {path.name} does not")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ParameterError(f"cannot write the plot {path}: it must be a file in a folder that exists and is writable")
    new_figure()


def new_figure(width: float = 7.5, height: float = 5) -> Any:
    """A matplotlib figure of so many inches, which needs no screen."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ParameterError("plots need matplotlib: pip install matplotlib") from None
    return Figure(figsize=(width, height), layout="constrained")


def new_axes(x_label: str, y_label: str, title: str = "") -> Any:
    axes = new_figure().add_subplot(xlabel=x_label, ylabel=y_label)
    axes.set_title(title, fontsize=10)
    axes.grid(alpha=0.3)
    return axes


def save_axes(axes: Any, path: str | os.PathLike[str]) -> None:
    axes.legend(fontsize=8)
    axes.figure.savefig(path, dpi=100)
