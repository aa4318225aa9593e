"""Draws a matching, one exchange to a row."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from kpd.io.figures import COLOURS, STYLE, save
from kpd.pools.result import Matching

_LINE = 12


def _folded(name: str) -> str:
    """Wrap an id onto as many lines as it takes, since shortened ids might look alike."""
    return "\n".join(name[start : start + _LINE] for start in range(0, len(name), _LINE))


def draw_exchanges(result: Matching, path: Path) -> None:
    rows = [(False, steps) for steps in result.cycles] + [(True, steps) for steps in result.chains]
    width = max([3, *(len(steps) + chain for chain, steps in rows)])
    ids = [name for _, steps in rows for step in steps for name in (step.donor, step.recipient)]
    lines = 1 + (max(map(len, ids), default=1) - 1) // _LINE
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(2.2 * width, (0.5 + 0.3 * lines) * len(rows) + 0.7))
        axes = figure.subplots()
        axes.set(xlim=(-0.4, width - 0.6), ylim=(max(len(rows), 1) - 0.3, -0.4))
        axes.set_axis_off()
        axes.set_title(
            f"{result.transplants} transplants. Boxes are recipients; arrows name donors."
        )
        for y, (chain, steps) in enumerate(rows):
            recipients = [_folded(step.recipient) for step in steps]
            if chain:
                names = [f"Altruist\n{_folded(steps[0].donor)}", *recipients]
            else:  # a cycle starts at the recipient of its first donor
                names = [recipients[-1], *recipients[:-1]]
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
                axes.text(*place, _folded(step.donor), ha="center", va="bottom", size=7)
        save(figure, path)
