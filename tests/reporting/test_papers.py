"""The papers' figures beside a run, and the page that lists the papers' tables."""

import math
import re
import shlex

import pytest
from made_runs import make_run
from recipes import EXPERIMENTS, run_of, sweep

from eegad.entry import CONF, compose
from eegad.reporting.sweep import layout, output
from eegad.reporting.sweep.papers import compare, figures, published
from eegad.reporting.sweep.settings import flatten
from eegad.reporting.sweep.tables import compare as compare_runs
from eegad.storage.files import read_json, write_csv, write_json

TEXTS = {"ADformer": "adformer", "LEAD": "lead", "MTDNet": "mtdnet", "DTCA-Net": "dtca-net"}
#: How many tables and figures each paper has.
ITEMS = {"ADformer": (6, 6), "LEAD": (11, 5), "MTDNet": (6, 5), "DTCA-Net": (7, 4)}
ROMAN = ["I", "II", "III", "IV", "V", "VI"]
PUBLIC = "data.datasets=[adftd,brainlat]"


def recipe(overrides, folder=None):
    overrides = f"experiment={overrides}".split()
    return run_of(compose("train", overrides), overrides, *filter(None, [folder]))


@pytest.mark.parametrize(
    ("overrides", "shown"),
    [
        ("adformer/binary", "0.928 (ADformer Table III)"),
        ("adformer/ablation variant=no_temporal", "0.853 (ADformer Table IV)"),
        ("adformer/binary model.n_layers=2 optim.lr=0.01", "differs in model.n_layers, optim.lr"),
        ("adformer/binary data.photic=false", "differs in recordings"),
        ("adformer/binary split=kfold model=adformer_small", "differs in split, size"),
        (f"lead/sup {PUBLIC}", "0.827 (LEAD Table 9)"),
        (f"lead/base {PUBLIC} seed=7", "0.828 (LEAD Table 9)"),
        ("lead/bands variant=theta", "0.814 (LEAD Table 10)"),
        ("lead/foundation", "not comparable with LEAD Table 2: its F1 is binary, not macro"),
        ("mtdnet/three_class vote.rule=mean", "0.484 (MTDNet Table 3)"),
        ("mtdnet/scales model.scales=[5,2]", "0.725 (MTDNet Table 6, window F1)"),
        ("dtca/hc_ftd model.mirrored=false", "differs in model.mirrored"),
    ],
)
def test_a_figure_is_shown_only_beside_the_papers_own_experiment(overrides, shown):
    run = recipe(overrides)
    assert str(compare(run, "adftd")) == shown
    assert bool(published(run, "adftd")) == (shown[0] == "0" and "window" not in shown)


def test_a_figure_from_another_protocol_is_never_shown():
    found = compare(recipe("dtca/rivals model=dicenet split=loso"), "adftd")
    assert found.value is None and "another protocol" in str(found)


@pytest.mark.parametrize(
    ("minutes", "recordings", "differing"),
    [(19, 2, []), (13.6, 1, ["recordings"]), (5, 1, ["data", "recordings"])],
)
def test_an_excerpt_or_a_missing_photic_set_is_not_the_papers_data(
    tmp_path, minutes, recordings, differing
):
    row = {"dataset": "adftd", "minutes": minutes, "recordings": recordings}
    write_csv(tmp_path / "quality.csv", [row] * 65)
    found = compare(recipe("adformer/binary", tmp_path), "adftd")
    assert [difference.what for difference in found.differences] == differing


def test_the_report_has_the_figure_or_the_difference_and_the_costs(tmp_path):
    cost = {"macs": 1_543_000, "weight_bytes": 82_000, "activation_bytes": 18_000}
    cost |= {"latency_ms": 0.84, "window_seconds": 1.0}
    cfg = flatten(compose("train", ["experiment=mtdnet/comparison"]))
    for name, lr in (("same", 5e-4), ("other", 1e-2)):
        about = {"model": "mtdnet", "data": "adftd", "split": "published", "val": 1 - lr}
        path = make_run(tmp_path / name, config=cfg | {"optim.lr": lr}, **about) / "run.json"
        record = read_json(path)
        record["folds"][0]["cost"] = cost
        write_json(path, record)
    (table,) = compare_runs(tmp_path).tables
    same, other = layout.summary(table)
    assert (same[layout.PAPER], other[layout.PAPER]) == (
        "0.870 (MTDNet Table 3)",
        "differs in optim.lr",
    )
    assert [same[key] for key in ("MACs", "Memory", "Latency (ms)")] == ["1.54 M", "100 kB", "0.8"]
    same, other = (output.numbers(table, cell) for cell in table.cells)
    assert (same["paper_subject_f1"], other["paper_subject_f1"]) == (0.8699, None)
    assert "optim.lr: 0.01 (paper: 0.0005)" in other["paper"] and same["macs"] == cost["macs"]


def test_every_figure_is_printed_in_its_paper(shared):
    texts = {name: (shared / f"papers/{file}.txt").read_text() for name, file in TEXTS.items()}
    for figure in figures():
        digits = 1 if figure.source == "DTCA-Net Table 7" else 2
        assert f"{figure.percent:.{digits}f}" in texts[figure.paper], figure
        assert figure.recipe in EXPERIMENTS


def page_rows():
    """Each row of docs/papers.md as (paper, item, commands, cost)."""
    page = (CONF.parent / "docs/papers.md").read_text()
    for section in page.split("\n## ")[1:]:
        for line in section.splitlines():
            if len(cells := [cell.strip() for cell in line.split("|")[1:-1]]) == 4:
                commands = [shlex.split(c) for c in re.findall(r"`(eegad [^`]+)`", cells[2])]
                yield section.partition("\n")[0], cells[0], commands, cells[3]


def recipes_in(commands):
    words = (word for command in commands for word in command)
    return [word.removeprefix("experiment=") for word in words if word.startswith("experiment=")]


def test_the_page_lists_every_table_and_figure_of_the_papers():
    for paper, (n_tables, n_figures) in ITEMS.items():
        tables = ROMAN if paper == "ADformer" else range(1, n_tables + 1)
        expected = {f"Table {n}" for n in tables} | {f"Fig. {n + 1}" for n in range(n_figures)}
        items = (item for own, item, _, _ in page_rows() if own == paper)
        assert {part for item in items for part in item.split(", ")} - {
            "Item",
            "---",
            "–",
        } == expected


def test_the_page_and_the_recipes_are_in_step():
    listed = set()
    for paper, item, commands, cost in page_rows():
        for name in recipes_in(commands):
            listed |= {(f"{paper} {part}", name) for part in item.split(", ")}
            if "/" in name:
                jobs = math.prod(map(len, sweep(name).values()))
                assert re.match(r"\d+", cost)[0] == str(jobs), name
    own = {name for name in EXPERIMENTS if not name.startswith(("excerpt/", "transfer/"))}
    assert {name for _, name in listed} == own | {"pretrain_lead2"}
    assert {(figure.source, figure.recipe) for figure in figures()} <= listed
