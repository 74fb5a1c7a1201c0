"""What all pictures share: colors, axes, literal text and safe saving."""

import os
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from nbcm_mesa.errors import InputError
from nbcm_mesa.measures.catalog import ALL_MEASURES
from nbcm_mesa.network import Floats
from nbcm_mesa.parameters import PARAMETERS
from nbcm_mesa.storage.atomic import atomic

# Okabe and Ito's colors, which stay apart under the common kinds of color blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
OPINION_COLORS = "viridis"
# The corners of the plane of two topics, by [first is high][second is high].
PLANE_COLORS = (("#440154", "#14B4F0"), ("#F03C28", "#FDE725"))
LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}  # for text on data
FORMATS = (".png", ".pdf", ".svg", ".jpg")
_EDITABLE_TEXT: Any = {"pdf.fonttype": 42, "svg.fonttype": "none"}  # journals refuse Type 3


def axes(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    """The given axes, or new ones of this size in inches, without the top and right frame."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def colorbar(ax: Axes, drawn: AxesImage | Collection, label: str, shrink: float = 1) -> None:
    """Add a colorbar to the axes, or update the one that an earlier plot added."""
    bar = vars(ax).get("nbcm_colorbar")  # kept there, since it outlives `ax.clear()`
    if bar is None or bar.ax not in ax.figure.axes:
        bar = vars(ax)["nbcm_colorbar"] = ax.figure.colorbar(drawn, ax=ax, shrink=shrink)
    else:
        drawn.colorbar = bar
        bar.update_normal(drawn)
    bar.set_label(label)


def opinion_colors(shares: Floats) -> Floats:
    """The RGBA colors of opinions, which are the same in every picture, film and page.

    The last axis holds one topic or two, each as a share of the way along the scale. One topic goes
    by `OPINION_COLORS`, and two by a bilinear blend of `PLANE_COLORS`. A missing opinion is gray.
    """
    if shares.shape[-1] == 1:
        colors = mpl.colormaps[OPINION_COLORS](shares[..., 0])
    else:
        corners = np.array([mpl.colors.to_rgba_array(side) for side in PLANE_COLORS])
        first, second = np.moveaxis(np.stack([1 - shares, shares], axis=-1), -2, 0)
        colors = np.einsum("...i,...j,ijc->...c", first, second, corners).clip(0, 1)
    return np.where(np.isnan(shares).any(axis=-1, keepdims=True), (0.6, 0.6, 0.6, 1), colors)


def distinct_colors(count: int) -> Floats:
    """So many colors, as rows of RGBA."""
    if count <= len(PALETTE):
        return mpl.colors.to_rgba_array(PALETTE[:count])
    return mpl.colormaps[OPINION_COLORS](np.linspace(0, 0.9, count))


def literal(text: object) -> str:
    """Escape text, so that Matplotlib never takes it for mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(name: str) -> str:
    """Plain words for a measure or a parameter; any other column's own name."""
    if name in PARAMETERS:
        return f"{PARAMETERS[name].label} {PARAMETERS[name].symbol}".strip()
    return ALL_MEASURES[name].label if name in ALL_MEASURES else literal(name)


def check_format(path: str | os.PathLike[str]) -> None:
    """Raise InputError unless the name ends with a format for pictures."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"Cannot draw into {path}. End its name with {', '.join(FORMATS)}.")


def save_figure(figure: Figure, path: str | os.PathLike[str], dpi: int = 150) -> None:
    """Write a figure atomically, with text that can be edited."""
    check_format(path)
    with atomic(path) as draft, mpl.rc_context(_EDITABLE_TEXT):
        figure.savefig(draft, dpi=dpi)
