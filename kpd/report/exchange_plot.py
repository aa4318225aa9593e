"""Draws a matching, one exchange to a row."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from kpd.exchanges import Matching
from kpd.report.drawing import COLOURS, STYLE, save


def _short(name: str) -> str:
    return name if len(name) <= 14 else name[:13] + "…"


def draw_exchanges(result: Matching, path: Path) -> None:
    rows = [(False, steps) for steps in result.cycles] + [(True, steps) for steps in result.chains]
    width = max([3, *(len(steps) + chain for chain, steps in rows)])
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(1.9 * width, 0.8 * len(rows) + 0.7))
        axes = figure.subplots()
        axes.set(xlim=(-0.4, width - 0.6), ylim=(max(len(rows), 1) - 0.3, -0.4))
        axes.set_axis_off()
        axes.set_title(
            f"{result.transplants} transplants. Boxes are recipients; arrows name donors."
        )
        for y, (chain, steps) in enumerate(rows):
            names = [f"Altruist\n{_short(steps[0].donor)}"] * chain
            names += [
                _short(step.recipient) for step in (steps if chain else steps[-1:] + steps[:-1])
            ]
            boxes = []
            for x, name in enumerate(names):
                colour = COLOURS[1 if chain and x == 0 else 0]
                frame = {"boxstyle": "round,pad=0.4", "fc": "white", "ec": colour, "lw": 1.5}
                boxes.append(axes.text(x, y, name, ha="center", va="center", bbox=frame))
            for x, step in enumerate(steps):
                to = (x + 1) % len(names)
                arrow = {
                    "arrowstyle": "-|>",
                    "color": "#444444",
                    "patchA": boxes[x].get_bbox_patch(),
                    "patchB": boxes[to].get_bbox_patch(),
                    "connectionstyle": "arc3" if to else f"arc3,rad={-0.3 / x}",
                }
                axes.annotate("", (to, y), (x, y), arrowprops=arrow, zorder=4)
                place = (x + 0.5, y - 0.06) if to else (x / 2, y + 0.55)
                axes.text(*place, _short(step.donor), ha="center", va="bottom", size=7)
        save(figure, path)
