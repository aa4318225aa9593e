"""Measures of the fields that a source of people or a mechanism has added, such as age."""

from kpd.analysis import classes
from kpd.analysis.quantities import Measure, mean_of


def _words(field: str) -> str:
    """A field may follow an outcome, as in transplanted.age."""
    outcome, _, name = field.rpartition(".")
    if name in ("blood_group", "cpra"):
        raise ValueError(f"{name} has measures of its own, such as matched_at and group_o_rate")
    return name.replace("_", " ") + (f" of the {outcome}" if outcome else "")


def _share(heading: str, above: str, below: str, scale: float = 1) -> Measure:
    counts = f"fields.{above}", f"fields.{below}"
    return Measure(heading, lambda o: scale * o.pooled(lambda m: classes.share(m, *counts)))


def _mean(field: str) -> Measure:
    return _share(f"Mean {_words(field)}", f"sum.{field}", f"known.{field}")


def _sum(field: str) -> Measure:
    return Measure(f"Total {_words(field)}", mean_of(f"fields.sum.{field}"))


def _matched(field: str) -> Measure:
    heading = f"Matched, of those marked {_words(field)}, %"
    return _share(heading, f"sum.transplanted.{field}", f"sum.{field}", 100)


BY_FIELD = {"mean": _mean, "sum": _sum, "matched": _matched}
