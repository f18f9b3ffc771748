import re
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest
from made_runs import make_run
from sklearn.metrics import confusion_matrix, roc_curve

from eegad.errors import EegadError
from eegad.reporting import figures, page, scalp
from eegad.reporting.run import Run
from eegad.reporting.run import figures as run_figures
from eegad.reporting.run.page import write_run_report
from eegad.reporting.run.summary import print_scores
from eegad.storage.files import write_csv

CONFUSION = [
    ("10", "100"),
    ("0", "0"),
    ("1", "10"),
    ("9", "90"),
]  # counts and shares, by true class
ODD = "<b>$\\x^$[/red]"


def tags(html):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(html)
    return found


def test_page_is_self_contained_and_shows_scores_votes_and_warnings(tmp_path):
    interval = {"test/subject_f1_low": 0.61, "test/subject_f1_high": 0.97}
    make_run(tmp_path, wrong=[7], simulated=True, notes=["Skipped a.edf"], metrics=interval)
    html = write_run_report(tmp_path).read_text()
    assert "0.950" in html and "0.61–0.97" in html and "research use only" in html
    assert html.index("is simulated") < html.index("Skipped a.edf") < html.index("0.950")
    assert re.findall(r"<td>(s\d\d)</td>", html)[:2] == ["s07", "s00"]
    assert "19 of 20 are right" in html and "<dt>gate</dt><dd>0.250" in html
    assert re.findall(r"<b>(\d+)</b>(\d+)%", html)[:4] == CONFUSION
    images = [attributes for tag, attributes in tags(html) if tag == "img"]
    assert len(images) == 4 and all(image["alt"] for image in images)
    links = [a[key] for _, a in tags(html) for key in ("src", "href") if key in a]
    assert all(link.startswith("data:") for link in links) and "<script" not in html


def test_repeats_and_odd_names_give_one_escaped_row_per_subject(tmp_path, capsys):
    make_run(tmp_path, classes=("HC", ODD, "_FTD"), repeats=2, folds=3, model=ODD, notes=[ODD])
    html = write_run_report(tmp_path).read_text()
    assert ODD not in html and "&lt;b&gt;$\\x^$[/red] ×2" in html
    assert len(re.findall(r"<td>s\d\d</td>", html)) == 20
    assert "0.275 ± 0.019" in html  # the gate, from 0.25 to 0.30 over six folds
    print_scores(tmp_path)
    assert f"Note: {ODD}" in capsys.readouterr().out


def test_run_without_test_or_history_shows_no_score(tmp_path, capsys):
    make_run(tmp_path, tested=[], epochs=0, split="none", metrics={"val/subject_f1": 0.75})
    html = write_run_report(tmp_path).read_text()
    assert "No test score" in html and "0.75" in html and "<img" not in html
    print_scores(tmp_path)
    assert "no test score" in capsys.readouterr().out


def test_pretraining_shows_only_curves(tmp_path):
    make_run(tmp_path, tested=[], kind="pretrain")
    history = [
        {"epoch": 0, "train/loss": 2},
        {"epoch": 1, "train/loss": 1, "probe/subject_f1": 0.6},
    ]
    write_csv(tmp_path / "history.csv", history)
    html = write_run_report(tmp_path).read_text()
    alts = [attributes["alt"] for tag, attributes in tags(html) if tag == "img"]
    assert alts == ["Loss by epoch: train/loss", "Probe F1 by epoch: probe/subject_f1"]
    assert "test score" not in html


def test_terminal_gives_scores_the_simulated_flag_and_an_unbroken_path(tmp_path, capsys):
    folder = make_run(tmp_path / ("long name " * 12).strip(), wrong=[0, 1], simulated=True)
    print_scores(folder)
    out = capsys.readouterr().out
    assert re.search(r"Subject F1 +0\.900", out) and "simulated" in out
    assert out.endswith(f"Report: {folder / 'report.html'}\n")


def test_roc_and_confusion_match_scikit_learn(tmp_path):
    rng = np.random.default_rng(0)
    truth, scores = rng.random(50) < 0.4, rng.integers(0, 9, 50) / 8
    expected = roc_curve(truth, scores, drop_intermediate=False)[:2]
    np.testing.assert_allclose(run_figures.roc_points(truth, scores), expected)
    run = Run.load(make_run(tmp_path, classes=("HC", "AD", "FTD"), wrong=[0, 3, 5], repeats=2))
    expected = confusion_matrix(*np.array([(d.label, d.predicted) for d in run.decisions]).T)
    np.testing.assert_array_equal(run_figures.confusion_counts(run.repeats())[0], expected)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.json", '{"format": 2}', "Upgrade eegad"),
        ("run.json", "[1]", "run.json is damaged"),
        ("config.yaml", "a: [", "config.yaml is damaged"),
        ("metrics.json", "{", "not valid JSON"),
        ("subjects.csv", "dataset,subject\na,b\n", "subjects.csv is damaged"),
    ],
)
def test_damaged_file_is_named(tmp_path, name, content, message):
    (make_run(tmp_path) / name).write_text(content)
    with pytest.raises(EegadError, match=message):
        Run.load(tmp_path)


def test_wandb_gets_decisions_and_nothing_else(tmp_path):
    from eegad.reporting.wandb_logging import log_results

    logged = {}
    log_results(SimpleNamespace(log=logged.update), make_run(tmp_path, wrong=[1], people=4))
    assert set(logged) == {"test/confusion", "test/subjects"}
    assert logged["test/subjects"].data[1][:7] == ["clinic", "s01", 0, 0, "AD", "HC", 12]
    assert ["AD", "HC", 1] in logged["test/confusion"].table.data


def test_scalp_is_seen_from_above_with_the_nose_up():
    at = scalp.positions(["FP1", "T4", "T8", "Cz", "O1", "ECG"])
    assert "ECG" not in at and at["FP1"][0] < 0 < at["FP1"][1] and at["O1"][1] < 0
    np.testing.assert_allclose([at["T4"], at["T8"], at["Cz"]], [[1, 0], [1, 0], [0, 0]], atol=0.01)


@pytest.mark.parametrize("values", [{"X": 1.0}, {"T3": 1.0, "T7": 2.0, "Cz": np.nan, "O1": -1.0}])
def test_scalp_map_copes_with_few_unknown_and_doubled_channels(values):
    assert figures.png(scalp.scalp_map(values)).startswith(b"\x89PNG")


def test_every_block_escapes_its_text():
    blocks = [page.note(ODD, title=ODD, items=[ODD]), page.table([{ODD: ODD}], ODD), ODD]
    blocks += [page.cards([page.Card(ODD, ODD, ODD)]), page.facts({ODD: ODD}), page.code(ODD)]
    assert ODD not in page.render(ODD, [page.section(ODD, page.details(ODD, *blocks))], ODD)
