"""The language of limits, points and measures, against a plain evaluation of one arc at a time."""

import math
import operator
import random

import numpy as np
import pytest

import kpd
from kpd.people.arc_values import evaluate
from kpd.people.pool import Arcs, People
from kpd.people.rules import check

BLANK = math.nan
PATIENTS = {
    "age": [12, 30, BLANK, 64],
    "class": [0, 1, 1, BLANK],
    "site": ["North", "south ", BLANK, "St John's"],
    "blood_group": [0, 1, 3, BLANK],
}
DONORS = {"age": [0, 45, BLANK], "site": ["NORTH", BLANK, "South"], "blood_group": [0, 3, BLANK]}
SCORES = [0, 1, 2, BLANK, 4, -3, 0.5, 7, 8, 0, 2, 1]
ENDS = [(donor, patient) for donor in range(3) for patient in range(4)]


def people(role, columns):
    fields = {n: np.array(v, object if n == "site" else float) for n, v in columns.items()}
    return People(role, range(len(columns["age"])), fields)


ARCS = Arcs(
    people("recipient", PATIENTS),
    people("donor", DONORS),
    patient_index=np.array([patient for _, patient in ENDS]),
    donor_index=np.array([donor for donor, _ in ENDS]),
    from_altruist=np.zeros(len(ENDS), bool),
    fields={"score": np.array(SCORES)},
)


def cell(name, value):
    if value != value:
        return None
    if name == "blood_group":
        return ["o", "a", "b", "ab"][value]
    return value.strip().lower() if name == "site" else value


ROWS = [
    {f"patient.{name}": cell(name, values[patient]) for name, values in PATIENTS.items()}
    | {f"donor.{name}": cell(name, values[donor]) for name, values in DONORS.items()}
    | {"score": cell("score", score)}
    for (donor, patient), score in zip(ENDS, SCORES, strict=True)
]
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
SIGNS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
SIGNS |= {">": operator.gt, ">=": operator.ge}


def unless_blank(function, *values):
    if None in values or (function is operator.truediv and values[1] == 0):
        return None
    return function(*values)


def every(values):
    return False if any(v == 0 for v in values) else None if None in values else True


def some(values):
    return True if any(v == 1 for v in values) else None if None in values else False


def field(dice, *names):
    name = dice.choice(names)
    return name, [row[name] for row in ROWS]


def number(dice, depth):
    """A random expression's text, and its value in each row."""
    kind = dice.choice(["field", "sum", "sum", "abs", "minus", "condition"] if depth else ["field"])
    if kind == "field":
        return field(dice, "patient.age", "donor.age", "score", "patient.class")
    if kind == "condition":
        return condition(dice, depth - 1)
    text, values = number(dice, depth - 1)
    if kind != "sum":
        function, name = (abs, "abs") if kind == "abs" else (operator.neg, "-")
        return f"{name}({text})", [unless_blank(function, value) for value in values]
    sign = dice.choice([*ARITHMETIC])
    other, others = operand(dice, depth - 1)
    pairs = zip(values, others, strict=True)
    return f"({text} {sign} {other})", [unless_blank(ARITHMETIC[sign], *pair) for pair in pairs]


def operand(dice, depth):
    constant = dice.choice([1, 2, 0.5, 30, 45])
    return number(dice, depth) if dice.random() < 0.6 else (constant, [constant] * len(ROWS))


def compared(sides, signs):
    text = "".join(f"{side} {sign} " for (side, _), sign in zip(sides, signs, strict=False))
    values = []
    for row in zip(*(column for _, column in sides), strict=True):
        row = [round(v, 10) if isinstance(v, float) else v for v in row]
        values.append(every([unless_blank(SIGNS[s], *row[n : n + 2]) for n, s in enumerate(signs)]))
    return f"({text}{sides[-1][0]})", values


def condition(dice, depth):
    kind = dice.choice(["text", "flag", *["numbers", "numbers", "not", "and", "or"] * bool(depth)])
    if kind == "flag":
        return field(dice, "patient.class")
    if kind == "text":
        name, word = dice.choice([("site", " north"), ("site", "St John's"), ("blood_group", "ab")])
        quoted = f'"{word}"', [word.strip().lower()] * len(ROWS)
        sides = [
            field(dice, f"patient.{name}"),
            dice.choice([quoted, field(dice, f"donor.{name}")]),
        ]
        return compared(sides, [dice.choice(["==", "!="])])
    if kind == "numbers":
        signs = dice.choices([*SIGNS], k=dice.choice([1, 1, 2]))
        return compared(
            [number(dice, depth - 1), *(operand(dice, depth - 1) for _ in signs)], signs
        )
    if kind == "not":
        text, values = condition(dice, depth - 1)
        return f"(not {text})", [unless_blank(operator.not_, value) for value in values]
    texts, columns = zip(*(condition(dice, depth - 1) for _ in range(3)), strict=True)
    rule = every if kind == "and" else some
    return f"({f' {kind} '.join(texts)})", [rule(row) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize("draw", [number, condition])
def test_random_expressions_agree_with_plain_python(draw):
    dice = random.Random(1)
    for _ in range(300):
        text, expected = draw(dice, 3)
        found = evaluate(text, ARCS, is_condition=draw is condition)
        np.testing.assert_allclose(found, np.array(expected, float), atol=1e-12, err_msg=text)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("Recipient.Age = 30 AND NOT donor.age ≥ 50", "patient.age == 30 and not donor.age >= 50"),
        ("donor.site <> “north”", "donor.site != 'North'"),
        ("donor.age −\n patient.age", "donor.age - patient.age"),
        ("score ** 2", "score * score"),
        ("score ** 0", "0 * score + 1"),
        ("score + 45.1 - 30.1 <= 15", "score <= 0"),
    ],
)
def test_an_expression_is_read_as_it_was_meant(typed, meant):
    np.testing.assert_array_equal(evaluate(typed, ARCS), evaluate(meant, ARCS))


def test_a_result_that_is_too_large_is_blank():
    assert np.isnan(evaluate("(patient.age + 2) ** 9 ** 9", ARCS)).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "is no field|is not allowed"),
        ("patient.age.real > 1", "is no field"),
        ("pair.age > 1", "write patient.NAME"),
        ("max(donor.age) > 1", "is not allowed"),
        ("donor.age if score else 1", "is not allowed"),
        ("donor.age // 2 > 1", "is not allowed"),
        ("donor.age > 1j", "is not allowed"),
        ("donor.age > 1 # or less", "cannot have #"),
        ("donor.age => 15", "cannot be read"),
        ("donor age < 15", "cannot be read"),
        ("donor.site == 'North", "not closed"),
        ("patient.cpra >= 80%", "0.8 for 80%"),
        ("80 <= patient.cpra", "runs from 0 to 1"),
        ("patient.cpra >= 0,8", "with a point"),
        ("donor.blood_group == 0", "not a blood group"),
        ("donor.blood_group == 'C'", "not a blood group"),
        ("donor.blood_group < 'B'", "is text"),
        ("donor.blood_group == 'A' or 'B'", "is text, and no condition"),
        ("donor.age - patient.age", "no condition"),
        ("1 < 2", "has no field"),
        ("donor.age / (2 - 2) < 1", "divides by zero"),
        ("donor.age < 9 ** 9 ** 9", "no finite number"),
        ("donor.age < " + "9" * 400, "no finite number"),
        ("-" * 900 + "donor.age < 1", "exceeds the limit"),
        ("(" * 400 + "donor.age < 1" + ")" * 400, "cannot be read"),
        ("donor.age < 1" + " and score" * 200, "exceeds the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_limit_is_refused_as_the_config_is_read(write, text, cause):
    file = write("ours.yaml", f"limits:\n  - |\n    {text}\n")
    with pytest.raises(kpd.InputError, match=rf"ours.yaml: limits.0: `.*`.*({cause})") as error:
        kpd.load_config(file)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("donor.bmi < 30", "no field donor.bmi; the fields are patient.age, .* score"),
        ("age < 30", "did you mean patient.age or donor.age"),
        ("donor.blood_group == O", "needs quotes"),
        ("donor.site == 1", "donor.site is text and 1 is a number"),
        ("patient.class == 'yes'", "'yes' is text and patient.class is a number"),
        ("donor.site + 1 > 2", "donor.site is text"),
        ("donor.age", "no condition"),
    ],
)
def test_a_limit_that_does_not_fit_the_fields_is_refused(text, cause):
    with pytest.raises(kpd.InputError, match=f"^limits: `.*`: .*{cause}"):
        check(text, "limits", ARCS, is_condition=True)


def test_a_text_that_nobody_has_gets_a_warning():
    with pytest.warns(UserWarning, match="no donor.site is 'Nrth'"):
        check("donor.site != 'Nrth'", "limits", ARCS, is_condition=True)
