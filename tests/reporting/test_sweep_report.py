import shutil
import statistics

import pytest
from made_runs import make_run

from eegad import report
from eegad.reporting.markdown import escape_markdown, markdown_table
from eegad.reporting.renderers import escape_latex
from eegad.reporting.sweep import layout, plots
from eegad.reporting.sweep.settings import natural_order
from eegad.reporting.sweep.tables import compare
from eegad.storage.files import read_csv, read_json, write_json


def only_table(root):
    (table,) = compare(root).tables
    return table


def test_sweep_gives_every_format_and_names_the_jobs_without_a_result(tmp_path, capsys):
    grid = [(o, p, s) for o in (0, 0.5) for p in ([8], [8, 16]) for s in (41, 42)]
    for job, (overlap, patches, seed) in enumerate(grid):
        config = {"data.overlap": overlap, "model.patch_lengths": patches}
        overrides = [f"{key}={value}" for key, value in config.items()]
        cost = {"parameters": 1000 * len(patches), "train_seconds": 1 + job}
        make_run(
            tmp_path / str(job),
            seed=seed,
            wrong=range(job),
            val=0.9 - job / 100,
            config=config,
            overrides=overrides,
            **cost,
        )
    failed = {"format": 1, "status": "failed", "error": "<oom> | 100%", "overrides": ["x=1"]}
    write_json(tmp_path / "8/run.json", failed)
    make_run(tmp_path / "9", status="running")
    (make_run(tmp_path / "10") / "metrics.json").write_text("{")
    (tmp_path / "11").mkdir()
    (tmp_path / "multirun.yaml").touch()
    make_run(tmp_path / "0/.replaced/old", model="superseded")

    report.main([str(tmp_path), "--plots", str(tmp_path / "png")])

    records = read_csv(tmp_path / "report.csv")
    assert [r["jobs"] for r in records[:4]] == ["0 1", "2 3", "4 5", "6 7"]
    assert [(r["jobs"], r["status"]) for r in records[4:]] == [
        ("8", "failed"),
        ("9", "unfinished"),
        ("10", "unreadable"),
        ("11", "unfinished"),
    ]
    second = records[1]
    assert (second["data.overlap"], second["model.patch_lengths"]) == ("0", "[8,16]")
    assert float(second["test/subject_accuracy"]) == pytest.approx(0.875)
    assert float(second["test/subject_accuracy_sd"]) == pytest.approx(statistics.stdev([0.9, 0.85]))
    out = capsys.readouterr().out
    html, markdown, latex = ((tmp_path / f"report.{e}").read_text() for e in ("html", "md", "tex"))
    assert all(
        "0.875 ± 0.036" in form and "superseded" not in form for form in (out, html, markdown)
    )
    assert r"0.875 $\pm$ 0.036" in latex and r"model.patch\_lengths" in latex
    assert "<oom>" in out and "&lt;oom&gt;" in html and r"\<oom\> \| 100%" in markdown
    names = ("ranking", "grid", "data-overlap", "model-patch_lengths")
    starts = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}
    saved = {path.name: path.read_bytes() for path in (tmp_path / "png").iterdir()}
    assert set(saved) == {
        f"{n}.{e}" for n in (*names, "parameters", "train_seconds") for e in starts
    }
    assert all(content.startswith(starts[name[-3:]]) for name, content in saved.items())


def test_a_models_recipe_and_the_hardware_are_not_swept_settings(tmp_path):
    recipe = {"data.overlap": 0, "data.preprocessing.sfreq": 256.0, "optim.lr": 1, "model.width": 3}
    typed = ["model=other", "optim.lr=1", "trainer=gpu"]
    make_run(tmp_path / "a", model="other", config=recipe, overrides=typed, val=0.9)
    make_run(tmp_path / "b", wrong=[1])
    place = {"paths.cache": "/x", "logger.name": "wandb", "trainer.devices": 4, "data.root": "/y"}
    make_run(tmp_path / "c", wrong=[1], seed=42, config=place)
    table = only_table(tmp_path)
    assert table.swept == ["model"]
    assert [(c.label, c.seeds, c.also) for c in table.cells] == [
        ("other", [41], "optim.lr=1"),
        ("net", [41, 42], ""),
    ]
    assert table.warnings == ["net has seeds 41, 42, not 41. The test people are the same."]


def test_an_experiment_names_its_settings_and_an_untyped_difference_is_still_found(tmp_path):
    make_run(tmp_path / "a", config={"model.x": 1, "model.y": 1}, overrides=["experiment=a"])
    make_run(tmp_path / "b", config={"model.x": 2, "model.y": 2}, overrides=["experiment=b"])
    assert only_table(tmp_path).swept == ["experiment"]
    make_run(tmp_path / "c", config={"model.x": 2, "model.y": 3}, overrides=["experiment=b"])
    assert only_table(tmp_path).swept == ["experiment", "model.y"]


@pytest.mark.parametrize(
    "difference",
    [
        {"data": "elsewhere"},
        {"classes": ("HC", "FTD")},
        {"split": "kfold"},
        {"config": {"split.validation": 0.3}},
        {"people": 22},
        {"tested": range(10), "seed": 42},
        {"data_fingerprint": "the files changed"},
        {"config": {"data.root": "/excerpt", "data.preprocessing.sfreq": 64.0}},
    ],
    ids=str,
)
def test_different_data_classes_or_splits_are_never_ranked_together(tmp_path, difference):
    make_run(tmp_path / "a")
    make_run(tmp_path / "b", model="other", **difference)
    first, second = compare(tmp_path).tables
    assert first.title != second.title and not first.pairs and not second.pairs


def test_a_row_that_lacks_a_seed_is_unranked_and_paired_on_the_common_seeds(tmp_path):
    for model, seeds, wrong in (
        ("a", (41, 42), [0, 15]),
        ("b", (41, 42), [0, 1]),
        ("c", (41,), []),
    ):
        for seed in seeds:
            tested = range(10) if seed == 41 else range(6, 16)
            folder, val = tmp_path / f"{model}{seed}", {"a": 0.7, "b": 0.8, "c": 0.9}[model]
            make_run(folder, model=model, seed=seed, tested=tested, wrong=wrong, val=val)
    table = only_table(tmp_path)
    assert (table.cells[-1].label, table.cells[-1].rank, table.cells[-1].f1) == ("c", None, 1)
    assert "c has seeds 41, not 41, 42" in table.warnings[0]
    people = {(p.first.label + p.second.label): p.result.people for p in table.pairs}
    assert people == {"ba": 16, "bc": 10, "ac": 10}
    ranking = plots.plots(table)[0].figure.axes[0]
    assert [label.get_text() for label in ranking.get_yticklabels()] == ["b", "a"]


def test_more_seeds_on_the_same_people_narrow_neither_the_interval_nor_p(tmp_path):
    found = []
    for seeds in ([41], [42, 43, 44]):
        for seed in seeds:
            make_run(tmp_path / f"a{seed}", seed=seed, wrong=range(5))
            make_run(tmp_path / f"b{seed}", seed=seed, model="b", val=0.9)
        table = only_table(tmp_path)
        found.append([*table.cells[1].interval(), table.pairs[0].adjusted, table.cells[1].people])
    assert found[1] == pytest.approx(found[0]) and found[0][2:] == [2 / 2**5, 20]


def test_large_table_tests_the_best_and_corrects_for_every_pair(tmp_path):
    for index in range(11):
        make_run(
            tmp_path / str(index), model=f"m{index}", wrong=range(index + 3 * bool(index)), epochs=0
        )
    pairs = only_table(tmp_path).pairs
    assert [pair.first.label for pair in pairs] == ["m0"] * 10
    assert pairs[-1].adjusted == pytest.approx(55 * 2 / 2**13)


def test_a_copied_run_counts_once_and_a_linked_one_is_found(tmp_path):
    shutil.copytree(make_run(tmp_path / "runs/a"), tmp_path / "runs/b")
    (tmp_path / "runs/c").symlink_to(make_run(tmp_path / "far", seed=42))
    (tmp_path / "runs/loop").symlink_to(tmp_path / "runs")
    comparison = compare(tmp_path / "runs")
    assert comparison.tables[0].cells[0].seeds == [41, 42]
    assert [(job.folder.name, job.status) for job in comparison.left_out] == [("b", "duplicate")]


def test_an_encoder_for_each_seed_is_one_row(tmp_path):
    for seed in (41, 42):
        made = {"pretraining.objective": "contrastive", "pretrained": f"encoders/{seed}"}
        make_run(tmp_path / f"made-{seed}", seed=seed, config=made)
        make_run(tmp_path / f"scratch-{seed}", seed=seed, config=dict.fromkeys(made))
    assert [row["Seeds"] for row in layout.summary(only_table(tmp_path))] == ["2", "2"]


def test_report_on_one_run_keeps_that_runs_page(tmp_path):
    (make_run(tmp_path) / "report.html").write_text("the run's page")
    report.main([str(tmp_path)])
    assert (tmp_path / "report.html").read_text() == "the run's page"
    assert "1 finished run" in (tmp_path / "comparison.html").read_text()


def test_folder_without_a_result_is_an_error(tmp_path, capsys):
    make_run(tmp_path / "only/0", tested=[], split="none")
    (tmp_path / "empty").mkdir()
    for name, message in {"no": "not a folder", "empty": "no runs", "only": "test score"}.items():
        with pytest.raises(SystemExit, match="1"):
            report.main([str(tmp_path / name)])
        assert message in capsys.readouterr().err


def test_latex_and_markdown_take_text_literally():
    assert escape_latex("\\input{x}\n50%_$") == r"\textbackslash{}input\{x\} 50\%\_\$"
    assert escape_markdown("[a](b) _c_ d_e|\n<f>") == r"\[a\](b) \_c\_ d_e\| \<f\>"


def test_a_markdown_table_has_every_column_and_can_be_aligned():
    table = [{"a": "x|y"}, {"long name": 0, "a": None}]
    assert markdown_table(table).split("\n") == [
        "| a | long name |",
        "| --- | --- |",
        r"| x\|y | – |",
        "| – | 0 |",
    ]
    assert markdown_table(table, aligned=True).split("\n") == [
        "| a    | long name |",
        "| ---- | --------- |",
        r"| x\|y | –         |",
        "| –    | 0         |",
    ]
    assert markdown_table([]) == ""


def test_settings_are_ordered_by_size():
    for values in (["[8]", "[8,16]", "[16]"], ["1e-05", "0.0001", "0.25", "0.5", "2", "10"]):
        assert natural_order(reversed(values)) == values


@pytest.mark.parametrize("rival", [[], [0.6]])
def test_identical_rows_are_named_and_none_of_them_wins(tmp_path, capsys, rival):
    for job, val in enumerate([0.8, 0.8, 0.8, *rival]):
        make_run(tmp_path / str(job), val=val, config={"data.max_windows": job + 1})
    report.main([str(tmp_path)])
    (table,) = read_json(tmp_path / "report.json")["tables"]
    assert table["selected"]["winner"] is None
    places = [(row["rank"], row["wins"], len(row["identical_to"])) for row in table["rows"]]
    assert places == [(1, 1, 2)] * 3 + [(4, 0, 0)] * len(rival)
    said = " ".join(capsys.readouterr().out.split())
    assert "rows are identical" in said and "has the highest" not in said and "tied" not in said
