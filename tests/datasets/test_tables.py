import csv
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from miniatures import touch

from eegad.datasets.labels import canonical_label, read_label
from eegad.datasets.subjects import row_info
from eegad.datasets.tables import read_table
from eegad.errors import EegadError

PLAIN = "subject,label,age\n007,AD,71.5\nJosé,HC,68\n"
SAVED_AS = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf16 without a mark": PLAIN.encode("utf-16-be"),
    "code page": PLAIN.encode("cp1252"),
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "blank rows": PLAIN.replace("\n", "\n,,\n\n"),
    "title": "Memory clinic, spring\nSubject\n\n" + PLAIN,
    "spaces": PLAIN.replace(",", "\xa0 , "),
    "header case": PLAIN.replace("subject,label,age", "SUBJECT,Label,Âge"),
    "decomposed accent": PLAIN.replace("é", "e\u0301"),
    "guarded zeros": PLAIN.replace("007", '="007"'),
    "header repeated": PLAIN.replace("José", "subject,label,age\nJosé"),
    "no final newline": PLAIN.rstrip(),
}
EXPECTED = [("007", "AD", {"age": 71.5}), ("José", "HC", {"age": 68.0})]


def content(path):
    rows = read_table(path, ["subject"]).rows
    return [(row.get("subject"), row.get("label"), row_info(row, [])) for row in rows]


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    assert content(touch(tmp_path / "t.csv", SAVED_AS[form])) == EXPECTED


def test_a_workbook_is_read_as_it_is_shown_from_the_sheet_with_the_header(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Cohort"], [], ["subject", "label", "age"], [7, "AD", 71.5], ["José", "HC", 68]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert content(tmp_path / "t.xlsx") == EXPECTED


cells = st.lists(st.sampled_from('bé0 ,;|\t"'), max_size=6).map(lambda inner: f"0{''.join(inner)}é")


@given(
    rows=st.lists(st.tuples(cells, cells), min_size=1, max_size=4),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_whatever_csv_writes_is_read_back(tmp_path_factory, rows, separator, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("subject", "note"), *rows])
    path = touch(tmp_path_factory.getbasetemp() / "any.csv", text.getvalue().encode(encoding))
    assert [(r.get("subject"), r.get("note")) for r in read_table(path, ["subject"]).rows] == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("subject,label,age\na,AD,70\nb,AD,71,5\n", "row 3 has 4 cells"),
        ('subject,label\n"a,AD\nb,HC\n', "row 2: a quote is never closed"),
        ("subject,label,Label\na,AD,HC\n", "row 2: there are 2 columns named 'label'"),
        ("a,AD\nb,HC\n", "no header row"),
        ("", "no header row"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_an_unclear_table_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(EegadError, match=message):
        content(touch(tmp_path / "t.csv", text))


def test_spellings_of_a_diagnosis_become_class_names():
    spellings = {"CN": "HC", " Control ": "HC", "Alzheimer’s disease": "AD", "a.d.": "AD"}
    spellings |= {"bvFTD": "FTD", "Stroke": "STROKE", "ad+": "AD+", "non-AD": "NON-AD"}
    assert {text: read_label(text) for text in spellings} == spellings
    assert all(canonical_label(name) == name for name in spellings.values())


@pytest.mark.parametrize("text", ["1", "0.0", "C", "patient", "AD?", "AD/FTD", "Alzhimer"])
def test_a_label_that_would_be_a_guess_needs_a_mapping(text):
    with pytest.raises(EegadError, match=r"data\.labels"):
        read_label(text)
    assert read_label(text, {text.upper(): "control"}) == "HC"


def details(tmp_path, header, cells):
    path, notes = tmp_path / "people.tsv", []
    path.write_text(f"id\t{header}\n1\t{cells}\n2\t{cells}\n", "utf-8")
    first, second = (row_info(row, notes) for row in read_table(path, ["id"]).rows)
    assert first == second
    return first, notes


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Age (years)\tSex (M/F)\tMMSE (0-30)\tStudy site", "71\tF\t24\tOslo"),
        ("age_at_EEG\tGender (1=male, 2=female)\tMMSE_total\tsite_id", "71\t2\t24\tOslo"),
        ("AgeYrs\tsex (M=0, F=1)\tMini-Mental score\tCentre name", "71\t1\t24\tOslo"),
        ("Alter [Jahre]\tGeschlecht\tMMST\tZentrum", "71\tw\t24\tOslo"),
        ("Age at onset\tAge, y\tsex\tmmse\tsite\tstage", "60\t71\tF\t24\tOslo\t2"),
    ],
)
def test_a_column_is_known_with_its_unit_or_coding(tmp_path, header, cells):
    expected = {"age": 71, "sex": "F", "mmse": 24, "site": "Oslo"}
    assert details(tmp_path, header, cells) == (expected, [])


@pytest.mark.parametrize(
    "header",
    [
        "Age (months)",
        "Age at onset",
        "age group",
        "MMSE change",
        "Date of birth",
        "sexo",
        "age_y\tAge (yrs)",
    ],
)
def test_a_column_that_may_mean_something_else_is_named_once(tmp_path, header):
    info, (note,) = details(tmp_path, header, "20")
    assert not info and all(repr(name) in note for name in header.split("\t"))
