"""Opening a W&B run, and what runs and sweeps send to it: scores and decisions, never a signal."""

import io
import logging
import os
from pathlib import Path
from typing import Any

os.environ.setdefault("WANDB_ERROR_REPORTING", "false")

import wandb
from PIL import Image

from eegad.config.components import WandbSettings
from eegad.errors import EegadError
from eegad.reporting.figures import render
from eegad.reporting.run import Run
from eegad.reporting.sweep.layout import notes
from eegad.reporting.sweep.output import numbers
from eegad.reporting.sweep.plots import plots
from eegad.reporting.sweep.tables import Comparison, Table

log = logging.getLogger(__name__)

_FINISH_SECONDS = 300  # then an outage stops holding up the sweep; `wandb sync` sends the rest


def login_status() -> tuple[str, str, bool | None]:
    """wandb's own mode and server, and whether it has a login for that server. Nothing is sent.

    wandb has no public way to ask without contacting the server. If its internals have changed,
    the last is None.
    """
    try:
        from wandb.sdk import wandb_setup
        from wandb.sdk.lib import wbauth

        settings = wandb_setup.singleton().settings
        if settings.mode not in ("online", "shared", "run"):
            return settings.mode, settings.base_url, None
        asking: dict[str, Any] = {"source": "eegad", "prompt": False, "update_session": False}
        found = wbauth.authenticate_session(host=settings.base_url, **asking)
        return settings.mode, settings.base_url, found is not None
    except (ImportError, AttributeError, TypeError, wandb.errors.Error):
        return "unknown", "", None


def start_run(arguments: dict[str, Any], mode: Any) -> Any:
    """Unless `mode` is set, wandb decides from its own settings. Without a login or a server the
    run is offline: a sweep must not stop at a prompt, nor a job end with an outage."""
    if mode is None and login_status()[2] is False:
        log.warning("No W&B login was found, so this run is offline. Upload it with `wandb sync`.")
        mode = "offline"
    quiet: dict[str, Any] = {"console": "off", "quiet": True, "save_code": False}
    if "WANDB_FINISH_TIMEOUT" not in os.environ:
        quiet["finish_timeout"] = _FINISH_SECONDS
    try:
        return wandb.init(**arguments, mode=mode, settings=wandb.Settings(**quiet))
    except TypeError as error:
        raise EegadError(f"The W&B run cannot be started ({error}). Check logger.*.") from None
    except (wandb.errors.Error, ConnectionError, TimeoutError) as error:
        cause = str(error).partition("\n")[0]
        log.warning("W&B cannot be used (%s), so this run is offline. See `wandb sync`.", cause)
    # The id of the failed attempt stays taken in this process.
    afresh: dict[str, Any] = arguments | {"id": os.urandom(6).hex(), "resume": None}
    return wandb.init(**afresh, mode="offline", settings=wandb.Settings(**quiet))


def finish_run(run: Any, failed: bool = False) -> None:
    try:
        run.finish(exit_code=int(failed))
    except wandb.errors.Error as error:
        log.warning("W&B did not get all of this run (%s). Send it with `wandb sync`.", error)


def log_results(wandb_run: Any, folder: Path | str) -> None:
    """Log the subjects' confusion matrix and the subject table. A run with no test logs nothing."""
    run = Run.load(folder)
    if not run.decisions:
        return
    classes = run.classes
    columns = ["dataset", "subject", "repeat", "fold", "label", "predicted", "n_windows"]
    rows = [
        [*d[:4], classes[d.label], classes[d.predicted], sum(d.votes), *d.probabilities]
        for d in run.decisions
    ]
    confusion = wandb.plot.confusion_matrix(
        y_true=[decision.label for decision in run.decisions],
        preds=[decision.predicted for decision in run.decisions],
        class_names=classes,
        title="Test subjects",
    )
    table = wandb.Table(columns=[*columns, *(f"p_{name}" for name in classes)], data=rows)
    wandb_run.log({"test/confusion": confusion, "test/subjects": table})


def log_comparison(comparison: Comparison, folder: Path) -> str:
    """Log the nested estimate, rows and plots as one run beside the sweep's own, with its files
    below `folder`. Returns where it went. A second table's keys begin with `nested-2/`."""
    runs = [run for table in comparison.tables for cell in table.cells for run in cell.runs]
    loggers = [run.config.get("logger") or {} for run in runs]
    used = [WandbSettings.parse(one, "logger") for one in loggers if one.get("name") == "wandb"]
    settings, first = used[0] if used else WandbSettings(), comparison.tables[0].run
    group = settings.group or runs[0].info.get("sweep") or comparison.root.resolve().name
    arguments = {
        "project": str(settings.project),
        "entity": settings.entity,
        "group": str(group),
        "name": f"nested estimate of {group}",
        "job_type": "summary",
        "tags": ["summary", *["simulated"] * bool(first.info.get("simulated"))],
        # The dashboard groups by these, which puts it beside the rows of its task.
        "config": {
            "data": {key: first.config["data"].get(key) for key in ("name", "classes")},
            "split": {"name": first.info.get("split")},
            "model": {"name": "nested estimate"},
        },
        "dir": folder,
        "reinit": "create_new",
    }
    # What was kept offline stays so. A folder cannot overrule this machine's own setting.
    mode = next((one.mode for one in used if one.mode in ("offline", "disabled")), None)
    run = start_run(arguments, mode)
    try:
        for number, table in enumerate(comparison.tables, 1):
            _log_table(run, table, "nested" if number == 1 else f"nested-{number}")
        offline = f"offline in {Path(run.dir).parent}. Upload it with `wandb sync`."
        place = "disabled" if run.disabled else offline if run.offline else str(run.url)
    except BaseException:
        finish_run(run, failed=True)
        raise
    finish_run(run)
    return place


def _log_table(run: Any, table: Table, prefix: str) -> None:
    rows = [{"row": c.label, "wins": table.wins(c)} | numbers(table, c) for c in table.cells]
    shown = {"rows": wandb.Table(list(rows[0]), [list(row.values()) for row in rows])}
    pictures = [
        wandb.Image(Image.open(io.BytesIO(render(plot.figure, "png"))), caption=plot.caption)
        for plot in plots(table)
    ]
    facts: dict[str, Any] = {"title": table.title, "notes": " ".join(notes(table))}
    if selected := table.selected:
        facts |= selected.scores | {"people": selected.pooled.people, "by": table.by.key}
        facts |= {"winner": selected.winner.label, "positive": table.run.info.get("positive")}
    logged = shown | ({"plots": pictures} if pictures else {})
    run.log({f"{prefix}/{key}": value for key, value in logged.items()})
    run.summary.update({f"{prefix}/{key}": value for key, value in facts.items()})
