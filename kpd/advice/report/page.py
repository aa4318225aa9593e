"""Advice as a page for a programme's director, and as text, a notebook's excerpt and data."""

import base64
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure as Plot
from matplotlib.ticker import MaxNLocator

from kpd import __version__
from kpd.advice.figures import Figures
from kpd.advice.future import YEARS
from kpd.advice.programme import MOST_ROUNDS
from kpd.advice.records import Advice, Curve, LeverResult, Validation
from kpd.advice.report import page_words, unknowns, words
from kpd.advice.report.lever_plots import draw_curve
from kpd.advice.report.tables import FORMS_NOTE
from kpd.advice.trials import EFFECTS, FORMS
from kpd.config.changes import flatten
from kpd.io.figures import image_bytes, our_style
from kpd.io.templates import html_template
from kpd.io.words import listed
from kpd.measures.programmes import NET_KIDNEYS

if TYPE_CHECKING:
    import pandas as pd

_LEVERS_IN_TEXT = 6
_CURVES_DRAWN = 3


def _image(curve: Curve) -> str:
    """Return the curve's plot as a data URL."""
    with our_style():
        plot = Plot(figsize=(3.6, 2.4))
        draw_curve(plot.subplots(), curve)
    return f"data:image/svg+xml;base64,{base64.b64encode(image_bytes(plot, 'svg')).decode()}"


class _Scale:
    """The chart's axis, which maps a gain to a percent of its width and spans every slider."""

    def __init__(self, advice: Advice) -> None:
        gains = [lever.gain for lever in advice.ranked]
        gains += [point.gain for curve in advice.curves if curve.usual for point in curve.doses]
        least = min([0.0, *(gain.low for gain in gains)])
        most = max([0.1, *(gain.high for gain in gains)])
        self.ends = least, most
        ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(least, most)
        self.ticks = [tick for tick in ticks if least <= tick <= most]

    def __call__(self, gain: float) -> float:
        least, most = self.ends
        return round(100 * (gain - least) / (most - least), 2)


def _in_words(value: Any) -> str:
    """Return a setting's value as text. A list or a table has semicolons between its entries."""
    if isinstance(value, dict):
        value = [f"{key}: {_in_words(each)}" for key, each in value.items()]
    if isinstance(value, list | tuple):
        return "; ".join(map(_in_words, value)) or "none"
    return str(value)


def advice_html(figures: Figures, validation: Validation, advice: Advice, day: date) -> str:
    shares = validation.setup.population.blood_groups.model_dump()
    by_size = [curve for curve in advice.curves if not curve.is_risk]
    return html_template(Path(__file__).with_name("advice.html.j2")).render(
        advice=advice,
        words=words,
        page_words=page_words,
        worth=page_words.worth_of(figures),
        years=YEARS,
        figures=figures,
        validation=validation,
        unknowns=unknowns,
        effects=EFFECTS,
        forms=FORMS,
        forms_note=FORMS_NOTE,
        net_kidneys=NET_KIDNEYS,
        scale=_Scale(advice),
        drawn=by_size[:_CURVES_DRAWN] + [curve for curve in advice.curves if curve.is_risk],
        image=_image,
        most_rounds=MOST_ROUNDS,
        assumed={key: _in_words(value) for key, value in flatten(figures.assume).items()},
        blood_groups=listed([f"{share:.0%} {group}" for group, share in shares.items()]),
        version=__version__,
        day=day,
    )


def advice_excerpt(figures: Figures, advice: Advice) -> str:
    """Return HTML for a notebook. It has no style sheet or script, which could disturb the rest."""
    return html_template(Path(__file__).with_name("advice_excerpt.html.j2")).render(
        advice=advice, words=words, page_words=page_words
    )


def _lever_lines(advice: Advice, start: str, lever: LeverResult) -> list[str]:
    gain = f"{words.spanned(lever.gain):<22}{words.percent(advice, lever.gain.median):>5}"
    warnings = [f"       Warning: {warning}" for warning in page_words.warnings_of(lever)]
    return [f"  {start}{gain}  {words.labelled(lever)}", *warnings]


def advice_text(advice: Advice) -> str:
    lines = [
        f"{advice.title}: each number is a median, with a 90% range",
        "The best changes, in net kidneys a year, and as a percent of today's net kidneys",
    ]
    for rank, lever in enumerate(advice.levers[:_LEVERS_IN_TEXT], 1):
        lines += _lever_lines(advice, f"{rank}. ", lever)
    if advice.questions:
        lines.append("Your questions")
    for question in advice.questions:
        lines += _lever_lines(advice, "   ", question)
    if words.by_unit(advice.levers):
        lines.append("Mean net kidneys for each one added; the first few can give more")
    for lever, each in words.by_unit(advice.levers):
        lines.append(f"     {words.spanned(each, 2):<22}of {lever.brief}")
    lines.append(f"Transplants to paired patients in each of the next {YEARS} years")
    for projection in advice.outlook:
        years = "".join(f"{year.median:6.0f}" for year in projection.transplants if year)
        lines.append(f" {years}  {page_words.projection_name(advice, projection)}")
    lines += [f"Left out: {lever.title}. {lever.reason}" for lever in advice.left_out]
    lines += [words.what_to_measure(advice), page_words.track_record_in_words()]
    lines.append("This is research, and not clinical advice.")
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _gain_columns(advice: Advice, lever: LeverResult) -> dict[str, Any]:
    """Return the columns that the data frame and the JSON share."""
    columns = {
        "kidneys_per_year": lever.gain.median,
        "low": lever.gain.low,
        "high": lever.gain.high,
        "percent": advice.percent(lever.gain.median),
    }
    each = lever.per_unit
    if each:
        columns |= {"per_unit": each.median, "per_unit_low": each.low, "per_unit_high": each.high}
    return columns


def advice_frame(advice: Advice) -> "pd.DataFrame":
    import pandas as pd  # slow to import

    return pd.DataFrame(
        {"id": lever.id, "name": lever.title, "size": lever.size, **_gain_columns(advice, lever)}
        for lever in advice.ranked
    )


def advice_json(figures: Figures, validation: Validation, advice: Advice) -> dict[str, Any]:
    worth = page_words.worth_of(figures)

    def entry(lever: LeverResult) -> dict[str, Any]:
        return {
            **_gain_columns(advice, lever),
            **lever.model_dump(mode="json", exclude={"id", "gain", "per_unit", "like"}),
            "life_years_per_year": lever.gain.median * worth.years,
            "saving_per_year": lever.gain.median * worth.saving,
            "warnings": page_words.warnings_of(lever),
        }

    fit = [
        {
            "measure": check.figure.measure,
            "given": check.figure.value,
            "ours": dict(check.ours) if check.ours else None,
        }
        for check in validation.checks
    ]
    return {
        "name": advice.title,
        "levers": [{"id": lever.id, **entry(lever)} for lever in advice.levers],
        "questions": [{"name": each.title, **entry(each)} for each in advice.questions],
        **advice.model_dump(exclude={"title", "levers", "questions", "outlook"}),
        "outlook": [
            projection.model_dump() | {"name": page_words.projection_name(advice, projection)}
            for projection in advice.outlook
        ],
        "currency": worth.currency,
        "fit": fit,
        "kept": validation.fit.kept,
        "thinned": validation.fit.thinned,
    }
