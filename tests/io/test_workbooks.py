"""What a workbook shows, beyond its cells' values."""

import io
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

import kpd
from kpd.io.cells.input_file import InputFile, Reading
from kpd.io.cells.workbook import read_workbook

PEOPLE = [("Donor", "Recipient"), ("D1", "P1"), ("D2", "P2"), ("D3", "P3")]
ARCS = [("Donor", "Recipient"), ("D1", "P2"), ("D2", "P1")]


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in ({"Pairs": PEOPLE, "Arcs": ARCS} | sheets).items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return made


@pytest.fixture
def read(tmp_path):
    def read(made, *replacements, **options):
        made.save(content := io.BytesIO())
        with zipfile.ZipFile(content) as old, zipfile.ZipFile(tmp_path / "p.xlsx", "w") as new:
            parts = {name: old.read(name).decode() for name in old.namelist()}
            for before, after in replacements:
                assert any(before in xml for xml in parts.values())
                parts = {name: xml.replace(before, after) for name, xml in parts.items()}
            for name, xml in parts.items():
                new.writestr(name, xml)
        return kpd.read_pool(tmp_path / "p.xlsx", **options)

    return read


def transplants(pool):
    return kpd.match(pool).transplants


@pytest.mark.parametrize("strike", [True, False])
def test_text_struck_within_a_cell_is_refused(read, strike):
    made = book()
    made["Arcs"]["B2"] = CellRichText("P", TextBlock(InlineFont(strike=strike, b=True), "2"))
    if strike:
        with pytest.raises(kpd.InputError, match="'Arcs', row 2: 'P2' is struck through"):
            read(made)
    else:
        assert transplants(read(made)) == 2


def test_a_struck_name_speaks_for_its_row_unless_its_column_is_ignored(read):
    made = book()
    made["Pairs"]["C1"], made["Pairs"]["C2"] = "Name", "A name"
    made["Pairs"]["C2"].font = Font(strike=True)
    with pytest.raises(kpd.InputError, match="struck through"):
        read(made)
    assert transplants(read(made, columns={"Name": "ignore"})) == 2


@pytest.mark.parametrize("strike", [True, False])
def test_a_rule_that_strikes_through_is_pointed_out(read, strike):
    made = book()
    rule = FormulaRule(formula=["$C2>75"], font=Font(strike=strike, bold=True))
    made["Pairs"].conditional_formatting.add("A2:B9", rule)
    assert ["A2:B9" in warning for warning in read(made).warnings] == [True] * strike


def test_no_alarming_note_is_lost_among_many(read):
    made = book()
    for row in range(1, 30):
        made["Arcs"].cell(row, 3).comment = Comment(f"note {row}", "")
    made["Arcs"]["D40"].comment = Comment("Positive crossmatch", "")
    assert "row 40: a cell's note says 'Positive crossmatch'" in "".join(read(made).warnings)


@pytest.mark.parametrize("hiding", ["0;-0;;@", "#", '0;-0;"-"', "the view"])
def test_a_zero_shown_as_blank_is_no_id_but_is_a_cpra(read, hiding):
    rows = [("Donor", "Recipient", "cPRA", "Recipient ABO"), ("D1", "P1", 0, "A"), ("N", 0, 0, 0)]
    made = book(Pairs=[*rows, (0, 0, 0, 0)], Arcs=[ARCS[0], ("N", "P1")])
    made["Pairs"].sheet_view.showZeros = hiding != "the view"
    for row in made["Pairs"].iter_rows() if hiding != "the view" else ():
        for cell in row:
            cell.number_format = hiding
    pool = read(made)
    assert (pool.owner.tolist(), pool.patients.fields["cpra"].tolist()) == ([0, -1], [0])


def test_a_mark_merged_across_counts_for_each_column(read):
    made = book(Arcs=[("Donor", "P1", "P2", "P3"), ("D1", None, "yes"), ("D3", "yes")])
    made["Arcs"].merge_cells("C2:D2")
    assert transplants(read(made)) == 2


def test_an_altruist_merged_over_both_ids_stays_one(read):
    made = book(Pairs=[*PEOPLE, ("N1",)])
    made["Pairs"].merge_cells("A5:B5")
    assert read(made).owner.tolist() == [0, 1, 2, -1]


def test_a_header_merged_over_two_rows(read):
    rows = [("Pair", "Donor", None, "Recipient"), (None, "ID", "ABO", "ID", "cPRA")]
    made = book(Pairs=[*rows, (1, "D1", "A", "P1", 10), (2, "D2", "B", "P2", 90)])
    for cells in ("A1:A2", "B1:C1", "D1:E1"):
        made["Pairs"].merge_cells(cells)
    pool = read(made)
    assert (pool.patients.fields["cpra"].tolist(), pool.warnings) == ([0.1, 0.9], ())


STRICT = "http://purl.oclc.org/ooxml/"
USUAL = "http://schemas.openxmlformats.org/"


@pytest.mark.parametrize(
    "replacements",
    [
        [("<t>P1</t>", '<t xml:space="preserve">P1_x000D_\n</t>')],
        [("<fill><patternFill /></fill>", "<fill/>")],
        [('patternType="gray125"', 'patternType="odd"')],
        [
            (USUAL + "spreadsheetml/2006/main", STRICT + "spreadsheetml/main"),
            (USUAL + "officeDocument/2006/relationships", STRICT + "officeDocument/relationships"),
        ],
    ],
    ids=["carriage return", "empty fill", "odd fill", "strict"],
)
def test_workbooks_of_other_programs(read, replacements):
    assert read(book(), *replacements).patients.ids == ["P1", "P2", "P3"]


def test_an_empty_formatted_cell_takes_no_room(read, tmp_path):
    made = book()
    made["Pairs"]["XFD2"].font = Font(bold=True)
    read(made)
    sheets = read_workbook(InputFile(tmp_path / "p.xlsx", Reading()))
    assert sheets["Pairs"].rows[1] == (2, ["D1", "P1"])


@pytest.mark.parametrize(
    ("title", "rows", "refused"),
    [
        ("Jobs", [("Who", "Task", "Done"), ("P1", "phone", "no")], False),
        ("Lists", [("Status",), ("active",), ("withdrawn",), ("=1+1",)], False),
        ("Jobs", [("Who", "Available"), ("P1", "no")], True),
        ("Notes", [("D2 withdrew in May.",)], True),
        ("Withdrawn", [("A name",)], True),
    ],
)
def test_another_sheet_is_refused_only_if_it_may_matter(read, title, rows, refused):
    made = book(**{title: rows})
    made[title]["A1"].font = Font(strike=True)
    if refused:
        with pytest.raises(kpd.InputError, match="may rule a transplant out"):
            read(made)
    else:
        assert "not used" in read(made).warnings[0]
    assert read(made, columns={title: "ignore"}).warnings == ()


def cell(text, more=""):
    return f'<table-cell value-type="string" {more}><p>{text}</p></table-cell>'


def ods(write, third_donor):
    def table(name, rows, more=""):
        body = "".join(f"<table-row>{''.join(map(cell, row))}</table-row>" for row in rows)
        padding = '<table-row number-rows-repeated="1000000"><table-cell/></table-row>'
        return f'<table name="{name}">{body}{more}{padding}</table>'

    style = '<style name="gone"><text-properties text-line-through-style="solid"/></style>'
    tables = table("Pairs", PEOPLE[:3], f"<table-row>{third_donor}</table-row>")
    tables += table("Arcs", ARCS)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        body = f"<body><spreadsheet>{tables}</spreadsheet></body>"
        archive.writestr("content.xml", f'<document xmlns="urn:any">{style}{body}</document>')
    return kpd.read_pool(write("p.ods", content.getvalue()))


def test_an_ods_cell_is_what_it_shows(write):
    number = '<table-cell value-type="float" value="{}"><p>{}</p></table-cell>'
    pool = ods(write, number.format(7, "007") + number.format(0, ""))
    assert (pool.donors.ids[2], pool.owner[2], transplants(pool)) == ("007", -1, 2)
    noted = "<table-cell><annotation><p>withdrawn</p></annotation><p>D3</p></table-cell>"
    assert "row 4: a cell's note says 'withdrawn'" in ods(write, noted).warnings[0]


@pytest.mark.parametrize(
    ("recipient", "cause"),
    [
        (cell("P3", 'style-name="gone"'), "struck through"),
        (cell('P<span style-name="gone">3</span>'), "struck through"),
        (cell("#N/A"), "error value"),
        ('<table-cell formula="of:=A1"/>', "never calculated"),
    ],
)
def test_a_doubtful_ods_cell_is_refused(write, recipient, cause):
    with pytest.raises(kpd.InputError, match=f"row 4: .*{cause}"):
        ods(write, cell("D3") + recipient)


def test_a_long_workbook_is_read_after_a_warning_unless_it_is_repeats(read, monkeypatch):
    monkeypatch.setattr("kpd.io.cells.sheet.MANY_ROWS", 20)
    made = book()
    for row in range(10, 40):
        made["Arcs"].cell(row, 1).font = Font(bold=True)
    assert transplants(read(made)) == 2
    made = book(Log=[("entry",)] * 30)
    with pytest.warns(UserWarning, match="a workbook of 37 rows takes minutes"):
        assert transplants(read(made)) == 2
    monkeypatch.setattr("kpd.io.cells.sheet._LEAST_BYTES_FOR_A_ROW", 1000)
    with pytest.raises(kpd.InputError, match=r"it has 37 rows in only.*as CSV"):
        read(made)
    assert transplants(read(made, columns={"Log": "ignore"})) == 2
