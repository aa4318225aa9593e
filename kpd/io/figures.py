"""What all figures share: colours, text safety, and saving the same bytes every time.

A PDF has no Type 3 fonts, and leaves its title and notes to a paper's caption.
"""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kpd.io.files import write_file

# Okabe and Ito's colour-blind safe palette. Markers differ too, for print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
GREY = "#8a8a8a"
_MORE_COLOURS = ("#332288", "#882255", "#44AA99", "#999933", "#AA4499", "#661100", "#88CCEE")
WIDTH = 6.7  # inches: the 170 mm of a journal's page
MARKERS = "osD^vP*X<>ph"
STYLE: Any = {
    "text.parse_math": False,  # an id such as $x_1$ stays text
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.labelsize": 8,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "svg.hashsalt": "kpd",
}
_UNDATED: dict[str, dict[str, str | None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
_CAPTION = "caption"


def style(index: int) -> dict[str, Any]:
    """Return the colour and marker of the series at `index`."""
    colours = COLOURS + _MORE_COLOURS
    return {"color": colours[index % len(colours)], "marker": MARKERS[index % len(MARKERS)]}


@contextmanager
def our_style() -> Iterator[None]:
    mpl.rcdefaults()  # a user's matplotlibrc must not change the bytes
    with mpl.rc_context(STYLE):
        yield


def _wrapped(text: str, width: int) -> str:
    """Wrap text, keeping each value on one line with its margin."""
    unbroken = " ± ".replace(" ", "\N{NO-BREAK SPACE}")
    return fill(text.replace(" ± ", unbroken), width).replace(unbroken, " ± ")


def entitle(figure: Figure, point: str) -> None:
    """Put a title above the figure's frame, where a PDF can leave it out."""
    text = _wrapped(point, int(11 * figure.get_figwidth()))
    figure.suptitle(text, y=1.01, va="bottom", size=10, weight="bold", gid=_CAPTION)


def footnote(figure: Figure, note: str) -> None:
    """Put a note below the figure's frame, where a PDF can leave it out."""
    text = _wrapped(note, int(17 * figure.get_figwidth()))
    figure.text(0.5, -0.01, text, ha="center", va="top", size=7, style="italic", gid=_CAPTION)


def _fix_layout(figure: Figure) -> None:
    """Freeze the layout, so that a legend cannot move to the image's edge and onto the title."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)


def image_bytes(figure: Figure, form: str) -> bytes:
    """Render a figure as png, pdf or svg.

    A PDF is for a paper, which sets its own caption, so our title and note go into its metadata.
    """
    caption = [text for text in figure.texts if text.get_gid() == _CAPTION]
    options: dict[str, Any] = {"metadata": _UNDATED[form]}
    if caption and form == "pdf":
        words = ". ".join(text.get_text().replace("\n", " ") for text in caption)
        options["metadata"] = _UNDATED[form] | {"Title": words}
    elif caption:
        options["bbox_inches"] = "tight"
    for text in caption:
        text.set_visible(form != "pdf")
    image = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph")
        if caption:
            _fix_layout(figure)
        dpi = min(170, 30_000 / max(figure.get_size_inches()))
        figure.savefig(image, format=form, dpi=dpi, **options)
    return image.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_file(path, image_bytes(figure, path.suffix[1:].lower()))


def panels(
    count: int, columns: int, height: float = 2.6, **share: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its `count` axes, in rows of at most `columns`."""
    columns = max(1, min(count, columns))
    rows = max(1, -(-count // columns))
    figure = Figure(figsize=(WIDTH, height * rows))
    made = list(figure.subplots(rows, columns, squeeze=False, **share).flat)
    for unused in made[count:]:
        unused.set_axis_off()
    return figure, made[:count]


def level(axes: Axes, *, x: float | None = None, y: float | None = None) -> None:
    """Draw a faint reference line at `x` or `y`."""
    for draw, value in ((axes.axvline, x), (axes.axhline, y)):
        if value is not None:
            draw(value, color="#bbbbbb", lw=0.8, zorder=0)
