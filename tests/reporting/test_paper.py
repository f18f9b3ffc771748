import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from made_runs import make_run
from sklearn import metrics

from eegad import paper, report
from eegad.errors import EegadError
from eegad.reporting import latex, renderers
from eegad.reporting.document import Document
from eegad.reporting.paper import methods, output, references, results
from eegad.reporting.paper.figures import pictures
from eegad.reporting.paper.study import Study
from eegad.reporting.sweep.layout import lay_out
from eegad.reporting.sweep.tables import compare
from eegad.storage.files import read_csv, read_json, write_csv

STORED = Path(__file__).parents[1] / "stored"
HOSTILE = ("a_b & 50% $x$", r"\input{x} #1 ^~", "痴呆 β <b>*[@x]*")
NETWORK = {
    "model._target_": "eegad.models.ADformer",
    "optim": {"optimizer": "adamw", "lr": 0.001, "schedule": "cosine"},
    "trainer.max_epochs": 3,
    "select": {"monitor": "val/sample_f1", "weights": "best", "patience": 2},
    "data.window": 2.0,
    "vote.rule": "majority",
}
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def with_people(folder, ica=("fitted",), **missing):
    """Add people.csv and quality.csv. `missing` is, by trait, every how-manyth person lacks it."""
    rows = list({row["subject"]: row for row in read_csv(folder / "subjects.csv")}.values())
    people, quality = [], []
    for i, row in enumerate(rows):
        who = {key: row[key] for key in ("dataset", "subject", "label")}
        traits = {"age": 55 + 7 * i % 30, "sex": "FM"[i // 3 % 2], "mmse": 8 + i % 22}
        people.append(who | traits | {k: "" for k, n in missing.items() if i % n == 0})
        quality.append(who | {"ica": ica[i % len(ica)], "components_removed": 2})
    write_csv(folder / "people.csv", people)
    write_csv(folder / "quality.csv", quality)
    return folder


def text_of(folder, **options):
    sections = methods.sections(methods.topics(Study.of(compare(folder), **options)))
    return renderers.to_markdown(Document("", "", (), sections))


def numbers_of(folder, **options):
    return results.numbers(Study.of(compare(folder), **options))


def by_scikit_learn(rows, classes):
    truth, decided = ([classes.index(r[key]) for r in rows] for key in ("label", "predicted"))
    p = np.array([[float(r[f"p_{name}"]) for name in classes] for r in rows])
    called, ill = np.equal(decided, 1), np.equal(truth, 1)
    return {
        "subject_f1": metrics.f1_score(truth, decided, average="macro"),
        "subject_accuracy": metrics.accuracy_score(truth, decided),
        "subject_auroc": metrics.roc_auc_score(
            truth, p[:, 1] if len(classes) == 2 else p, multi_class="ovr"
        ),
        "subject_sensitivity": metrics.recall_score(ill, called),
        "subject_specificity": metrics.recall_score(~ill, ~called),
        "subject_precision": metrics.precision_score(ill, called),
        "brier": metrics.brier_score_loss(truth, p),
    }


def compiled(folder, name):
    for command in (["pdflatex"], ["bibtex"], ["pdflatex"], ["pdflatex"])[
        : 4 if name == "paper" else 1
    ]:
        flags = ["-interaction=nonstopmode", "-no-shell-escape"] * (command == ["pdflatex"])
        done = subprocess.run([*command, *flags, name], cwd=folder, capture_output=True)
        assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    return (folder / f"{name}.log").read_text(errors="replace")


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are drawn, and not turned into files, which is the slow part."""
    monkeypatch.setattr(output, "render", lambda figure, form: form.encode())


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """Two settings, of which each wins one fold, with names that every format must escape."""
    root = tmp_path_factory.mktemp("sweep")
    notes = ["2 subjects are excluded: x/gone1, x/gone2.", "Skipped (x/gone3): gone3.edf is cut."]
    for job, (wrong, val) in enumerate([((0, 1, 2), [0.9, 0.1]), ((3, 4, 5, 7), [0.2, 0.8])]):
        config = NETWORK | {"data.window": 2.0 + job, "exclude": ["gone1", "gone2"]}
        config |= {"model.about": "s03", "pretrained": f"/home/s04/{job}.ckpt"}
        made = {"classes": HOSTILE, "data": "my_{data}%", "people": 30, "split": "kfold"}
        made |= {"notes": notes, "versions": {"eegad": "1.0", "mne": "2.0"}, "config": config}
        made |= {"overrides": ["exclude=[gone1,gone2]"], "wrong": wrong, "val": val, "folds": 2}
        with_people(make_run(root / str(job), **made), mmse=4)
    paper.main([str(root), "--out", str(root / "out"), "--prevalence", "0.25"])
    return root


@pytest.mark.parametrize("classes", [("HC", "AD"), ("HC", "AD", "FTD")])
def test_numbers_are_scikit_learns_averaged_over_seeds_and_repeats(tmp_path, classes):
    expected = []
    for seed, wrong in ((1, (0, 1, 4)), (2, (2, 3, 7, 10, 13))):
        run = make_run(tmp_path / str(seed), seed=seed, wrong=wrong, classes=classes, repeats=2)
        rows = read_csv(run / "subjects.csv")
        expected.append(by_scikit_learn([r for r in rows if r["repeat"] == "0"], classes))
    found = numbers_of(tmp_path)
    for name in expected[0]:
        assert found[name] == pytest.approx(np.mean([own[name] for own in expected])), name
    assert (found["format"], found["people"], found["repeats"]) == (1, 20, 4)
    assert np.sum(found["confusion"]) - np.trace(found["confusion"]) == 2 * 8


def test_a_sweeps_numbers_are_those_of_each_folds_winner(sweep):
    rows = [r for j in "01" for r in read_csv(sweep / j / "subjects.csv") if r["fold"] == j]
    found, expected = (
        json.loads((sweep / "out/paper.json").read_text()),
        by_scikit_learn(rows, HOSTILE),
    )
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    misses = 1 - expected["subject_specificity"]
    benefit = 0.25 * expected["subject_sensitivity"] - 0.75 * misses * 0.2 / 0.8
    assert found["net_benefit"][-1]["net_benefit"] == pytest.approx(benefit)
    table = {row["Score"]: row["Estimate"] for row in read_csv(sweep / "out/tables/results.csv")}
    assert table["Brier score"] == f"{expected['brier']:.3f}"
    text = (sweep / "out/methods.md").read_text()
    assert "2 settings were tried" in text and "prevalence p of 25%" in text
    assert re.search(r"With setting \d, the signal was cut into windows of 3 s", text)
    assert "Of 33 participants, 3 were excluded" in text


def test_sensitivity_by_mmse_counts_the_patients_of_each_band(tmp_path):
    with_people(make_run(tmp_path, wrong=(0, 1, 3, 13)), mmse=5)
    found = {
        group["group"]: (group["people"]["AD"], group["subject_sensitivity"])
        for group in numbers_of(tmp_path)["subgroups"]
        if group["trait"] == "mmse"
    }
    # Patient i has MMSE 8 + i, and i is odd.
    expected = {"under 10": (1, 0), "10 to 19": (4, 0.75), "20 to 24": (1, 0)}
    assert found == expected | {"25 and over": (2, 1), "unknown": (2, 1)}


def test_no_file_names_a_subject(sweep):
    files = [path for path in (sweep / "out").rglob("*.*") if path.suffix != ".pdf"]
    texts = [path.read_text() for path in files]
    for picture in pictures(Study.of(compare(sweep))):
        assert picture.figure.get_figwidth() == 3.5
        texts += [t.get_text() for t in picture.figure.findobj(lambda a: hasattr(a, "get_text"))]
    assert len(files) > 10 and not re.search(r"\bs\d\d\b|gone\d|/home", " ".join(texts))


def test_the_bibliography_has_what_is_cited_and_the_checklist_what_was_recorded(sweep):
    out = sweep / "out"
    cited = set(re.findall(r"(?<!\\)@(\w+)", (out / "methods.md").read_text()))
    assert cited == set(re.findall(r"@\w+\{(\w+),", (out / "references.bib").read_text()))
    assert cited == {"eegad", "gramfort2013", "piontonachini2019"}
    rows = dict(re.findall(r"^\| (\S+) \|.*?\| (\w+) \|", (out / "checklist.md").read_text(), re.M))
    assert [rows[item] for item in ("12a", "8a", "17", "20c")] == ["Filled", "Started"] + [
        "Author"
    ] * 2
    assert all(b"/Subtype /Image" not in pdf.read_bytes() for pdf in out.glob("figures/*.pdf"))


def test_every_reference_belongs_to_something_that_exists():
    from eegad.config.folders import choices

    for entry in references.entries().values():
        for kind, name in (owner.split("/") for owner in entry["for"]):
            assert kind in ("method", "package") or name in choices(kind)


@needs_latex
def test_the_paper_compiles_and_fits_its_pages(sweep, tmp_path):
    out = shutil.copytree(sweep / "out", tmp_path / "out")
    (out / "references.bib").write_text(references.bibliography(references.entries()))
    source = (out / "paper.tex").read_text()
    (out / "paper.tex").write_text(source.replace(r"\end{document}", r"\nocite{*}\end{document}"))
    assert not re.findall("Overfull.*|.*undefined.*|Float too large.*", compiled(out, "paper"))


@needs_latex
def test_a_wide_and_long_table_fits_an_article_unshrunk(sweep, tmp_path):
    names = [f"model.a_long_option_{i}" for i in range(4)]
    row = dict.fromkeys(names, "WIDE.dotted.path." * 3) | {
        f"Score {i}*": "0.875 ± 0.036" for i in range(14)
    }
    tables = latex.source(latex.table([row] * 12, names, "A caption.", lead="A lead. " * 20))
    tables += renderers.to_latex(lay_out(compare(sweep)))
    assert "resizebox" not in tables and tables.count("0.875") >= 12 * 14
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{start}\n{tables}\\end{{document}}")
    assert not re.findall("Overfull.*|Float too large.*", compiled(tmp_path, "t"))


@pytest.mark.parametrize(
    ("made", "said", "unsaid"),
    [
        ({"epochs": 0}, "fitted once", "AdamW|epoch|stopped|not weighted"),
        (
            {"epochs": 0, "notes": ["This model cross-validates over the training"]},
            "together",
            "once",
        ),
        ({"val": 0.5}, "lasted 3 epochs. The weights with the best", "stopped|pretrain|simulated"),
        ({"val": 0.5, "config": {"trainer.max_epochs": 9}}, "stopped early", "last epoch"),
        ({"config": {"trainer.max_epochs": 9}}, "last epoch's weights", "stopped|best"),
        ({"config": {"pretrained": "/a/b"}}, "previously trained checkpoint", "/a/b|kept out"),
        (
            {"config": {"pretraining": {"objective": "biot", "max_epochs": 4}}},
            "for 4 epochs",
            "checkpoint",
        ),
        (
            {"config": {"model.weights": "hf://a/b", "model.frozen": True}},
            "hf://a/b.*Only the",
            "local",
        ),
        ({"wrong": range(1, 20, 2)}, "a fold the same class", "simulated"),
        ({"notes": ["Warning: these subjects count as different people: s01"]}, "Join", "s01"),
        ({"simulated": True}, "data are simulated", "ethics"),
        ({"config": {"data.merge": {"AD": ["X", "Y"], "Z": ["W"]}}}, "merging X and Y", "Z"),
        ({"kind": "evaluate"}, "without further training", "AdamW|seed|lasted"),
        ({"notes": ["Warning: data.people=paper counts"]}, "inflates", "split was by person"),
        ({"notes": ["Warning: 3 test subjects were already seen (s01)"]}, "seen 3 of", "s01"),
        ({"notes": ["Matched. 4 subjects are left out by matching: a."]}, "4 were excl", "Matched"),
        ({"notes": ["Skipped (clinic/s01): one of its files"]}, "included 20", "excluded"),
        ({"split": "kfold", "folds": 4, "repeats": 2}, "4-fold cross-validation, repeated 2", "8-"),
    ],
)
def test_the_methods_say_what_happened_and_nothing_else(tmp_path, made, said, unsaid):
    text = text_of(make_run(tmp_path, **made | {"config": NETWORK | made.get("config", {})}))
    assert re.search(said, text) and not re.search(unsaid, text)


def test_a_model_that_trains_by_its_own_code_is_not_given_eegads_optimiser_and_loss(tmp_path):
    record = read_json(make_run(tmp_path, config=NETWORK) / "run.json")
    assert re.search("AdamW.*not weighted", text_of(tmp_path), re.S)
    record["folds"][0]["own_steps"] = ["configure_optimizers", "training_step"]
    (tmp_path / "run.json").write_text(json.dumps(record))
    assert not re.search("AdamW|not weighted", text_of(tmp_path))


@pytest.mark.parametrize(
    ("ica", "said"),
    [
        (["off"], "No artefact components"),
        (["by publisher"], "already removed artefacts in all 20"),
        (["skipped"], "skipped in all 20"),
        (
            ["fitted", "fitted", "skipped", "fitted, skipped"],
            "fitted in 15 of 20.*skipped in 10 of",
        ),
    ],
)
def test_ica_is_described_and_cited_only_where_it_ran(tmp_path, ica, said):
    asked = {"config": {"data.preprocessing.ica": True}, "versions": {"mne-icalabel": "1"}}
    text = text_of(with_people(make_run(tmp_path, **asked), ica, age=1))
    assert re.search(said, text) and "hold no ages" in text and "age band" not in text
    assert ("ICLabel" in text) == ("@li2022" in text) == ("fitted" in ica)


def test_runs_of_earlier_releases_give_a_paper(unrendered):
    first = output.paper_files(Study.of(compare(STORED / "1/run")))
    assert b"eegad 0.1.0" in first["methods.md"] and "tables/mmse.tex" not in first
    assert "pretrained without labels" in text_of(STORED / "2/work/jobs/pretrained")


def test_test_people_of_one_class_get_no_roc_curve_and_no_f1(tmp_path, unrendered):
    make_run(tmp_path, tested=range(0, 20, 2), wrong=[0], kind="evaluate")
    files = output.paper_files(Study.of(compare(tmp_path)))
    found = json.loads(files["paper.json"])
    assert found["subject_specificity"] == 0.9 and "subject_f1" not in found
    assert "figures/roc.pdf" not in files and b"AUROC" not in files["tables/results.tex"]


def test_what_has_no_single_estimate_is_refused(tmp_path):
    make_run(tmp_path / "none", split="none", tested=[])
    for model in "ab":
        make_run(tmp_path / "unvalidated" / model, model=model)
        make_run(tmp_path / "two" / model, data=model, wrong=[0] * (model == "b"))
    for name, options, why in (
        ("none", {}, "needs test scores"),
        ("unvalidated", {}, "no nested estimate"),
        ("two", {}, "--table 2   b"),
        ("two", {"table": 3}, "--table 1   a"),
        ("two", {"prevalence": 10}, "between 0 and 1"),
        ("two", {"by": "test/subject_f1"}, "not a validation score"),
    ):
        with pytest.raises(EegadError, match=why):
            paper.paper(tmp_path / name, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
    assert numbers_of(tmp_path / "two", number=2)["subject_accuracy"] == 0.95
    assert "Not reported here: 1 setting" in text_of(tmp_path / "two", number=2)


def test_an_authors_files_are_never_lost(tmp_path):
    def held():
        return {p.name: p.read_text() for p in tmp_path.iterdir() if p.name != output.LEDGER}

    output.write_files({"a.md": b"1", "b.md": b"1", "old.md": b"1"}, tmp_path)
    assert output.write_files({"a.md": b"2", "b.md": b"2"}, tmp_path) == {}
    assert held() == {"a.md": "2", "b.md": "2"}
    for name in ("a.md", "c.md"):
        (tmp_path / name).write_text("mine")
    new = dict.fromkeys(("a.md", "b.md", "c.md"), b"3")
    assert output.write_files(new, tmp_path) == {"a.md": "a.new.md", "c.md": "c.new.md"}
    (tmp_path / "a.new.md").write_text("mine too")
    output.write_files(dict.fromkeys(new, b"4"), tmp_path)
    mine = {"a.md": "mine", "c.md": "mine", "a.new.md": "mine too"}
    assert held() == mine | dict.fromkeys(("a.new2.md", "b.md", "c.new.md"), "4")


def test_control_runs_are_described_and_are_not_settings(tmp_path):
    make_run(tmp_path / "full", wrong=[0])
    make_run(tmp_path / "age", model="demographics", wrong=range(8))
    make_run(tmp_path / "short", wrong=range(4), config={"data.max_seconds": 10})
    for n in range(3):
        make_run(tmp_path / f"p{n}", wrong=range(9 + n), config={"data.permute": n})
    text, found = text_of(tmp_path), numbers_of(tmp_path)
    assert "3 random permutations" in text and "first 10 s" in text and "one setting" in text
    assert found["subject_accuracy"] == 0.95 and found["controls"]["permutations"][0]["p"] == 1 / 4
    rows = results.tables(Study.of(compare(tmp_path)))["controls"].rows
    assert {row["Analysis"]: row["F1"] for row in rows}["Gain over demographics"][:5] == "+0.35"


def test_plots_saves_a_single_runs_figures(tmp_path, capsys, unrendered):
    report.report(make_run(tmp_path / "run"), plots=tmp_path / "plots")
    saved = {path.name for path in (tmp_path / "plots").iterdir()}
    assert {"roc.pdf", "roc.png", "calibration.svg", "loss.pdf", "votes.pdf"} <= saved
    assert "No plot" not in capsys.readouterr().out


def test_a_model_that_lost_is_cited_and_not_described(tmp_path):
    for model, val in (("eegnet", 0.9), ("tcn", 0.1)):
        make_run(tmp_path / model, model=model, val=val)
    text = text_of(tmp_path)
    assert "The models were eegnet [@lawhern2018] and tcn [@bai2018]." in text
    assert "classifier was eegnet" in text and "classifier was tcn" not in text
