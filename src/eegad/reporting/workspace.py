"""The team's W&B workspace, over the keys that `logger=wandb` writes."""

import wandb_workspaces.reports.v2 as wr
import wandb_workspaces.workspaces as ws

NAME = "eegad"
# Nothing is sorted, plotted or coloured by a test score. Those are columns of the runs table only.
_F1 = "val/subject_f1"
# The task comes first, so that models are ranked only within one dataset, class list and split.
_GROUPING = ("data.name", "data.classes", "split.name", "model.name")
_SETTINGS = ("model.name", "granularity", "data.window", "data.overlap", "optim.lr", "seed")
_COLUMNS = (
    _F1,
    "val/subject_auroc",
    *(f"test/subject_f1{end}" for end in ("", "_low", "_high")),
    "parameters",
)
_CURVES = ("train/loss", "val/loss", "val/subject_f1")


def build_workspace(entity: str, project: str, group: str | None = None) -> ws.Workspace:
    """The workspace, not yet saved. `group` narrows it to one sweep."""
    filters = [ws.Metric("State") == "finished", ws.Metric("JobType") != "pretrain"]
    if group:
        filters.append(ws.Metric("Group") == group)
    return ws.Workspace(
        entity=entity,
        project=project,
        name=f"{NAME} {group}" if group else NAME,
        sections=[
            ws.Section(name=name, panels=panels, is_open=True)
            for name, panels in (
                ("The score to report", _nested_estimate()),
                ("Leaderboard", _leaderboard()),
                ("Granularity by overlap", _granularity()),
                ("Parallel coordinates", _overview()),
                ("Learning curves", _curves()),
                ("Learning curves of each fold", _fold_curves()),
            )
        ],
        runset_settings=ws.RunsetSettings(
            filters=ws.And(*filters),
            groupby=[ws.Config(key) for key in _GROUPING],
            order=[ws.Ordering(ws.Summary(_F1), ascending=False)],
            pinned_columns=[f"summary:{key}" for key in _COLUMNS],
        ),
    )


def _nested_estimate() -> list:
    """What `eegad report --wandb` logs."""
    advice = wr.MarkdownPanel(
        markdown="The nested estimate is the test score of choosing a setting on each fold's own "
        "validation people. `eegad report DIR --wandb` adds a sweep's."
    )
    scores: list = [f"nested/subject_{name}" for name in ("f1", "f1_low", "f1_high", "auroc")]
    return [
        wr.BarPlot(title="Nested subject F1, its 95% interval, and AUROC", metrics=scores),
        advice,
        wr.WeavePanelSummaryTable(table_name="nested/rows"),
        wr.MediaBrowser(media_keys=["nested/plots"]),
    ]


def _leaderboard() -> list:
    bars = [
        wr.BarPlot(title=title, metrics=[key], groupby_aggfunc="mean", groupby_rangefunc="stddev")
        for title, key in (
            ("Validation subject F1", _F1),
            ("Validation subject AUROC", "val/subject_auroc"),
        )
    ]
    cost = wr.ScatterPlot(
        title="Validation subject F1 against parameters", x="parameters", y=_F1, log_x=True
    )
    advice = wr.MarkdownPanel(
        markdown="Runs are sorted by validation score. Test scores are not for choosing: "
        "the score to report is the nested estimate above."
    )
    return [advice, *bars, cost]


def _granularity() -> list:
    return [
        wr.ScatterPlot(
            title="Validation subject F1 (colour) by overlap and granularity",
            x=wr.Config("data.overlap"),
            y=wr.Config("granularity"),
            z=_F1,
        ),
        _parallel("Granularity, overlap and scores", ("granularity", "data.overlap")),
    ]


def _overview() -> list:
    return [_parallel("Settings and scores", _SETTINGS)]


def _parallel(title: str, settings: tuple[str, ...]) -> wr.ParallelCoordinatesPlot:
    axes: list = [*map(wr.Config, settings), *map(wr.SummaryMetric, ("val/subject_auroc", _F1))]
    columns = [wr.ParallelCoordinatesPlotColumn(metric=axis) for axis in axes]
    return wr.ParallelCoordinatesPlot(title=title, columns=columns)


def _curves() -> list:
    return [wr.LinePlot(title=key, x="epoch", y=[key]) for key in _CURVES]


def _fold_curves() -> list:
    """Cross-validation logs each fold as it runs, and their mean under the plain key at the end."""
    return [
        wr.LinePlot(title=f"{key} by fold", x="epoch", metric_regex=rf"^fold-\d+/{key}$")
        for key in _CURVES
    ]
