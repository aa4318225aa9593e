"""The page of advice for a programme's director, and the same in brief or as JSON."""

import base64

from matplotlib.figure import Figure as Plot
from matplotlib.ticker import MaxNLocator

from kpd import __version__
from kpd.advice.programme import MOST_ROUNDS
from kpd.advice.records import Advice, Curve, Validation
from kpd.advice.trials import EFFECTS
from kpd.config.dotted import flatten
from kpd.config.figures import Figures
from kpd.report import advice_words as words
from kpd.report.figures.advice import draw_curve
from kpd.report.style import image_bytes, our_style
from kpd.report.templates import html_template

_IN_BRIEF = 6


def _image(curve: Curve) -> str:
    with our_style():
        plot = Plot(figsize=(3.6, 2.4))
        draw_curve(plot.subplots(), curve)
    return f"data:image/svg+xml;base64,{base64.b64encode(image_bytes(plot, 'svg')).decode()}"


class _Scale:
    """Places gains along the chart, in percent of its width."""

    def __init__(self, advice: Advice) -> None:
        least = min([0.0, *(lever.gain.low for lever in advice.levers)])
        most = max([0.1, *(lever.gain.high for lever in advice.levers)])
        self.ticks = list(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(least, most))

    def __call__(self, gain: float) -> float:
        return round(100 * (gain - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 2)


def advice_html(figures: Figures, validation: Validation, advice: Advice) -> str:
    shares = validation.setup.population.blood_groups.model_dump()
    return html_template("advice.html.j2").render(
        advice=advice,
        figures=figures,
        validation=validation,
        words=words,
        effects=EFFECTS,
        scale=_Scale(advice),
        image=_image,
        most_rounds=MOST_ROUNDS,
        assumed=flatten(figures.assume),
        blood_groups=words.listed([f"{share:.0%} {group}" for group, share in shares.items()]),
        version=__version__,
    )


def advice_text(advice: Advice) -> str:
    name = "".join(char if char.isprintable() else " " for char in advice.title)
    lines = [f"{name}: net kidneys a year from each change, as a median and a 90% range"]
    for rank, lever in enumerate(advice.levers[:_IN_BRIEF], 1):
        best = f"among the best three in {lever.among_best_three:.0%} of settings"
        lines.append(f"  {rank}. {lever.title:<33}{words.spanned(lever.gain):<22}{best}")
    lines += [f"Left out: {lever.title}. {lever.reason}" for lever in advice.left_out]
    lines += [words.what_to_measure(advice), "This is research, and not clinical advice."]
    return "\n".join(lines)


def advice_json(validation: Validation, advice: Advice) -> dict[str, object]:
    levers = [
        {
            "id": lever.id,
            "kidneys_per_year": lever.gain.median,
            "low": lever.gain.low,
            "high": lever.gain.high,
            **lever.model_dump(exclude={"id", "gain"}),
        }
        for lever in advice.levers
    ]
    fit = [
        {
            "measure": check.figure.measure,
            "given": check.figure.value,
            "ours": check.ours and dict(check.ours),
        }
        for check in validation.checks
    ]
    rest = advice.model_dump(exclude={"title", "levers"})
    return {"name": advice.title, "levers": levers, **rest, "fit": fit, "kept": validation.fit.kept}
