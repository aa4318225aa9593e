"""A small extract, and the arcs that it must give."""

import csv
import io

import openpyxl

IDS = "donor,recipient,donor abo,recipient abo"
PEOPLE = ["D1,R1,O,O", "D2,R2,O,A", "D3,R3,A,A", "N1,,O,"]
TYPINGS = ["A1 A2 B8 DR17", "A24 B62 B7 DR4", "A3 B7 DR15", "A11 B35 DR1"]
LISTS = ["A9", "DR52 B35", "B62", ""]
ARCS = {"D1 R3", "D3 R2", "N1 R1", "N1 R3"}  # worked by hand


def table(headings, *columns, people=PEOPLE):
    rows = [",".join(cells) for cells in zip(people, *columns, strict=True)]
    return "\n".join([f"{IDS},{headings}", *rows, ""])


PLAIN = table("donor_hla,unacceptable", TYPINGS, LISTS)
TYPED = table("donor_hla", TYPINGS)
MFI = "Patient,Specificity,MFI\nR1,A9,2000\nR1,A11,1999\nR2,DR52,9000\nr2,B35,2500\nR3,B62,4000\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(text.splitlines()):
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def arcs(pool):
    ends = zip(pool.arc_donor, pool.arc_patient, strict=True)
    return {f"{pool.donors.ids[donor]} {pool.patients.ids[patient]}" for donor, patient in ends}
