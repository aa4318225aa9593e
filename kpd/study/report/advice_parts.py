"""What is printed of the tables over all of a real programme's fitted parameter sets.

`kpd/advice/report/` builds their rows, for the CSV. Each function here gives such a table the parts
that a reader sees, with a panel for each programme. The page programmes.md has the longer notes.
"""

from dataclasses import replace
from decimal import Decimal

from kpd.io.digits import decimals_by_precision
from kpd.io.tables import Cell, Estimate, Row, Table, ValueRange
from kpd.measures.programmes import NET_KIDNEYS_NOTE

_RANGES = (
    "A value is the median over the settings that fit a programme, and in brackets is a 90% range."
)
_POINTS = "For patients, a value is the change in the percent of them who are transplanted."
# A range is a spread over settings, and no error of the median, so it does not set the digits.
_DECIMALS = {"per_unit": 2, "kept": 2}
_TEST_NOTES = [
    "Our range holds nine in ten of our runs, each as long as the real record.",
    "Only an unseen test is evidence for the model. A seen test guided its design.",
    "A test is met if our range holds the real value, and a fitted figure if our median is near.",
]


def _has_ranges(table: Table, key: str) -> bool:
    return any(isinstance(row.get(key), ValueRange) for row in table.rows)


def _by_programme(table: Table, columns: list[str], caption: str, *notes: str) -> Table:
    """Return some columns, with a panel for each programme if there are several."""
    several = len({row["programme"] for row in table.rows}) > 1
    return table.part(
        columns,
        caption=caption,
        notes=[*notes],
        interval_note=_RANGES,
        decimals={key: _DECIMALS.get(key, 1) for key in columns if _has_ranges(table, key)},
        panel="programme" if several else "",
        constants=[]
        if several or not caption
        else [str(row["programme"]) for row in table.rows[:1]],
    )


def ranking(table: Table) -> Table:
    gains = ["lever", "kidneys_per_year", "percent", "among_best_three"]
    sizes = _by_programme(
        table,
        ["lever", "size", "per_unit"],
        "The size of each lever, and what each further donor or pair gives"
        if table.caption
        else "",
        "The first few can give more than the mean.",
    )
    sizes.rows = [row for row in table.rows if row["size"]]
    return replace(
        table, parts=[_by_programme(table, gains, table.caption, NET_KIDNEYS_NOTE), sizes]
    )


def forms(table: Table) -> Table:
    """Print each lever by its title alone, since the table of levers has its size."""
    columns = [key for key in table.headings if key not in ("programme", "luck")]
    note = "One form rules out transplants by patients' lasting criteria, and the other at random."
    part = _by_programme(table, columns, table.caption, note)
    part.rows = [row | {"lever": str(row["lever"]).partition(" (")[0]} for row in table.rows]
    return replace(table, parts=[part])


def effects(table: Table) -> Table:
    by_cpra = [key for key in table.headings if key.startswith("matched_at")]
    by_group = ["group_o_rate", "other_groups_rate", "wait_all"]
    parts = [
        _by_programme(table, ["lever", *by_cpra], f"{table.caption}, by cPRA", _POINTS),
        _by_programme(
            table, ["lever", *by_group], f"{table.caption}, by blood group and in waiting", _POINTS
        ),
    ]
    return replace(table, parts=parts)


def doses(table: Table) -> Table:
    """Give each lever a panel, whose title says what its dose is."""
    rows = []
    for row in table.rows:
        meaning, _, amount = str(row["dose"]).rpartition(": ")
        title = f"{row['programme']}: {row['lever']}"
        rows.append(row | {"title": title, "meaning": meaning, "dose": amount})
    headings = {"meaning": "What changes", "dose": "Dose"}
    headings["kidneys_per_year"] = table.headings["kidneys_per_year"]
    part = _by_programme(table, ["kidneys_per_year"], table.caption, NET_KIDNEYS_NOTE)
    return replace(table, parts=[replace(part, headings=headings, rows=rows, panel="title")])


def rates(table: Table) -> Table:
    part = _by_programme(
        table, [key for key in table.headings if key != "programme"], table.caption
    )
    return replace(table, parts=[part])


def _ends(found: Cell, published: Cell) -> Row:
    """Return the ends of a range, rounded so that it still holds the published value, or not."""
    if not (isinstance(found, ValueRange) and isinstance(published, int | float)):
        return {}
    (digits,) = decimals_by_precision([Estimate(found.value, found.margin / 4)])
    digits = min(digits, 2)
    holds = found.low <= published <= found.high
    while holds != (round(found.low, digits) <= published <= round(found.high, digits)):
        digits += 1
    low, high = (Decimal(f"{end:z.{digits}f}") for end in found.interval)
    return {"low": low, "high": high}


def _tests_in_form(table: Table, prefix: str) -> Table:
    """Return one form's results, whose columns start with `prefix`. A second reading is a row."""
    rows: list[Row] = []
    for row in table.rows:
        verdict = row.get(f"{prefix}verdict")
        if not verdict:
            continue  # this form did not fit the programme
        test = row | {"title": f"{row['use']}: {row['programme']}"}
        rows.append(test | _ends(row.get(f"{prefix}ours"), row["published"]) | {"verdict": verdict})
        second = _ends(row.get(f"{prefix}second_reading"), row["published"])
        if second:
            rows.append(test | second | {"figure": "The same, read another way", "verdict": ""})
    form = table.groups.get(f"{prefix}ours")
    return Table(
        table.name,
        table.caption,
        {
            "figure": "Figure",
            "published": "Real",
            "low": "From",
            "high": "To",
            "verdict": "Verdict",
        },
        rows,
        _TEST_NOTES,
        groups={"low": "Ours", "high": "Ours"},
        constants=[form] if form else [],
        panel="title",
    )


def tests(table: Table) -> Table:
    """Print the published figures beside ours, in a table for each form of the model."""
    prefixes = [key.removesuffix("ours") for key in table.headings if key.endswith("ours")]
    return replace(table, parts=[_tests_in_form(table, prefix) for prefix in prefixes])
