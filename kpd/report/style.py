"""What all figures share: colours, text safety, and saving the same bytes every time."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from kpd.files import write_file

# Okabe and Ito's colour-blind safe palette. Markers differ too, for print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
GREY = "#8a8a8a"
_MORE_COLOURS = ("#332288", "#882255", "#44AA99", "#999933", "#AA4499", "#661100", "#88CCEE")
MARKERS = "osD^vP*X<>ph"
STYLE: Any = {
    "text.parse_math": False,  # an id such as $x_1$ stays text
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "svg.hashsalt": "kpd",
}
_UNDATED = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def style(index: int) -> dict[str, Any]:
    colours = COLOURS + _MORE_COLOURS
    return {"color": colours[index % len(colours)], "marker": MARKERS[index % len(MARKERS)]}


@contextmanager
def our_style() -> Iterator[None]:
    mpl.rcdefaults()  # a user's matplotlibrc must not change the bytes
    with mpl.rc_context(STYLE):
        yield


def image_bytes(figure: Figure, form: str) -> bytes:
    image = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph")
        dpi = min(140, 30_000 / max(figure.get_size_inches()))
        figure.savefig(image, format=form, dpi=dpi, metadata=_UNDATED[form])
    return image.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_file(path, image_bytes(figure, path.suffix[1:].lower()))
