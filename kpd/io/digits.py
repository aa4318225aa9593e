"""Writes a column's numbers to the precision of their intervals, with decimal points in line."""

import math
from collections import Counter
from statistics import fmean

from kpd.io.tables import Cell, Estimate, ValueRange, show

# Blanks that are as wide as a digit, a point, a sign and a space.
DIGIT_SPACE = "\N{FIGURE SPACE}"
POINT_SPACE = "\N{PUNCTUATION SPACE}"
SIGN_SPACE = "\N{EN SPACE}"
WORD_SPACE = "\N{THREE-PER-EM SPACE}"
BLANKS = DIGIT_SPACE + POINT_SPACE + SIGN_SPACE + WORD_SPACE
_BLANK_FOR = str.maketrans(
    dict.fromkeys("0123456789o", DIGIT_SPACE)
    | dict.fromkeys(".", POINT_SPACE)
    | dict.fromkeys("−±∞", SIGN_SPACE)
    | dict.fromkeys(" ()t", WORD_SPACE)
)
_WITHOUT_MARGINS = 2  # the decimals of a column whose precision is unknown
_ROUNDING_ERROR = 1e-9
_UNRELATED = 100  # margins so many times apart are of different quantities, so each sets its digits
_ALIKE = 4  # intervals are alike if the widest is at most so many times the narrowest


def margin_of(cell: Cell) -> float:
    """Return half the width of a cell's interval, or 0 if it has none."""
    margin = cell.margin if isinstance(cell, tuple) else None
    return margin if margin and _ROUNDING_ERROR < margin < math.inf else 0.0


def _decimals(margin: float) -> int:
    """Return the decimals that give a margin one digit, or two if it would be from 10 to 14."""
    return max(0, math.ceil(math.log10(1.45 / margin)))


def _suits(margin: float, decimals: int) -> bool:
    """Whether a margin has one or two significant digits, or no decimals to lose."""
    units = margin * 10**decimals
    return units > 0.5 and (units < 99.5 or decimals == 0)


def decimals_by_precision(cells: list[Cell]) -> list[int]:
    """Return each cell's decimals. A column shares them, but for a margin far from the others."""
    margins = [margin for margin in map(margin_of, cells) if margin]
    if not margins:
        return [_WITHOUT_MARGINS] * len(cells)
    usual = _decimals(fmean(margins))
    for shared in (usual, usual + 1):
        if all(_suits(margin, shared) for margin in margins):
            return [shared] * len(cells)
    if all(_suits(margin, usual) or _suits(2 * margin, usual) for margin in margins):
        return [usual] * len(cells)  # `with_visible_margin` rounds the narrowest up
    unrelated = max(margins) > _UNRELATED * min(margins)
    return [
        _decimals(margin) if margin and (unrelated or not _suits(margin, usual)) else usual
        for margin in map(margin_of, cells)
    ]


def with_visible_margin(cell: Cell, decimals: int) -> Cell:
    """Round up a margin that these decimals would print as zero."""
    if isinstance(cell, Estimate) and margin_of(cell):
        return Estimate(cell.value, max(margin_of(cell), 10.0**-decimals))
    return cell


def has_alike_margins(cells: list[Cell]) -> bool:
    """Whether the largest margin can stand for all those of a column. Exact values have none."""
    if any(isinstance(cell, ValueRange) for cell in cells):
        return False
    margins = [margin for margin in map(margin_of, cells) if margin]
    return not margins or max(margins) <= _ALIKE * min(margins)


def without_interval(cell: Cell) -> Cell:
    return Estimate(cell.value) if isinstance(cell, tuple) else cell


def _padded(texts: list[str]) -> list[str]:
    """Add to each text the blanks that make it as wide as the others."""
    counts = [Counter(text.translate(_BLANK_FOR)) for text in texts]
    widest = Counter[str]()
    for count in counts:
        widest |= count
    blanks = ["".join(sorted((widest - count).elements())) for count in counts]
    return [text + blank for text, blank in zip(texts, blanks, strict=True)]


def aligned(cells: list[Cell], decimals: list[int]) -> list[str]:
    """Return a column's text, padded so that its points line up when it is set flush right."""
    wholes, fractions, intervals = [], [], []
    for cell, digits in zip(cells, decimals, strict=True):
        value, space, interval = show(cell, digits).partition(" ")
        whole, point, fraction = value.partition(".")
        wholes.append(whole)
        fractions.append(point + fraction)
        intervals.append(space + interval)
    pieces = zip(wholes, _padded(fractions), _padded(intervals), strict=True)
    return [whole + fraction + interval if whole else "" for whole, fraction, interval in pieces]
