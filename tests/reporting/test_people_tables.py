import re

import numpy as np
import pytest
from made_runs import make_run
from miniatures import listed
from scipy import stats
from sklearn.metrics import f1_score

from eegad.evaluation.balance import Person, differences, each_once
from eegad.reporting.run.page import write_run_report
from eegad.storage.files import write_csv


def group(women, men, ages=()):
    sexes = "F" * women + "M" * men
    ages = list(ages) or [None] * len(sexes)
    return [Person("", str(i), None, ages[i], sex) for i, sex in enumerate(sexes)]


def rows_of(page, title):
    section = page.split(f"<h2>{title}</h2>")[1].split("</section>")[0]
    rows = (re.findall(r"<td[^>]*>(.*?)</td>", row) for row in section.split("<tr>"))
    return [[re.sub("<.*?>", "", cell) for cell in row] for row in rows if row]


def test_two_groups_get_exact_tests():
    found = differences([group(3, 1, [60, 61, 62, 63]), group(1, 3, [70, 71, 72, 73])])
    assert found["sex"].p == pytest.approx(34 / 70)  # Fisher's lady tasting tea, on both sides
    assert found["age"].p == pytest.approx(2 / 70)  # the two extremes of 8 choose 4 orders
    assert "mmse" not in found and differences([group(2, 0), group(3, 0)]) == {}


def test_small_groups_are_not_trusted_to_the_chi_squared_approximation():
    found = differences([group(2, 0), group(0, 2), group(0, 2)])["sex"]
    assert found.p == pytest.approx(3 / 15, abs=0.015)
    assert stats.chi2_contingency([[2, 0], [0, 2], [0, 2]]).pvalue < 0.05


def test_repeat_recordings_count_once():
    (person,) = each_once([Person("a/1", "p", "AD", 70), Person("a/2", "p", "AD", 74, "F")])
    assert (person.age, person.sex) == (72, "F")


def test_sex_differs_between_adftds_classes(shared):
    entries = listed("adftd", shared / "data/adftd-excerpt").entries
    people = [
        Person.of({"dataset": "", "subject": e.name, "label": e.label} | e.info) for e in entries
    ]
    for classes in (("HC", "AD"), ("HC", "AD", "FTD")):
        found = differences([[p for p in people if p.label == name] for name in classes])
        assert round(found["sex"].p, 2) == 0.03 and found["age"].p > 0.05 > found["mmse"].p


def test_the_run_page_has_the_table_by_class_and_split_and_the_scores_by_subgroup(tmp_path):
    make_run(tmp_path, people=40, tested=range(24), wrong=(0, 1, 2, 23))
    assert "Age, sex" not in write_run_report(tmp_path).read_text("utf-8")
    people = [
        {"dataset": "clinic", "subject": f"s{i:02d}", "label": ("HC", "AD")[i % 2]}
        | {"age": 55 + i, "sex": "F" if i < 12 else "M", "mmse": None, "site": f"<{i // 20}>"}
        for i in range(40)
    ]
    write_csv(tmp_path / "people.csv", people)
    page = write_run_report(tmp_path).read_text("utf-8")
    rows = rows_of(page, "Age, sex and MMSE")
    spread = np.arange(55, 95, 2).std(ddof=1)
    assert rows[0] == ["HC", "20", f"74.0 ± {spread:.1f} (55–93)", "6 (30%)", "–"]
    assert [row[:3] for row in rows[3:5]] == [["Training", "HC", "8"], ["Training", "AD", "8"]]
    assert rows[-1][3].startswith("p &lt; 0.001")
    scores = {tuple(row[:2]): row for row in rows_of(page, "Test scores by sex, age and site")}
    truth = np.arange(12) % 2
    expected = f1_score(truth, np.where(np.arange(12) < 3, 1 - truth, truth), average="macro")
    assert scores["sex", "F"][2] == "6 AD, 6 HC"
    assert scores["sex", "F"][3].startswith(f"{expected:.2f} (")
    assert scores["age", "65 to 74"][4].startswith("1.00 (0.72")
    assert scores["site", "&lt;1&gt;"][4].startswith("0.75")
