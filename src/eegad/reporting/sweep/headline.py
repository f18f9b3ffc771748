"""The nested estimate in words and as a table, the same in every format."""

from collections.abc import Mapping

from eegad.evaluation.nested import Criterion
from eegad.reporting.run import SCORES
from eegad.reporting.sweep.selection import Selection
from eegad.reporting.sweep.settings import UNSET, listed
from eegad.reporting.sweep.tables import Table

TITLE = "Nested estimate"
BY_MODEL = "Nested estimate of each model"
BY_MODEL_CAPTION = (
    "Each model's settings are chosen among its own rows, in the same way. To pick the best model "
    "from this table is again to choose on test people; the estimate above includes that choice."
)
NOT_FOR_CHOOSING = "Test scores are not for choosing a row: the best of several is too high."
_SHOWN = ("subject_f1", "subject_accuracy", "subject_auroc")


def score_name(key: str) -> str:
    """`val/subject_f1` as `subject F1`."""
    dataset, _, name = key.removeprefix("val/").rpartition("/")
    words = SCORES.get(name, name.replace("_", " "))
    return words[0].lower() + words[1:] + (dataset and f" on {dataset}")


def estimate(table: Table) -> str:
    """The line that leads a table."""
    if table.selected is None:
        return f"{TITLE}: none, because no row has a validation {score_name(table.by.key)}."
    scores = table.selected.scores
    rest = [f"{score_name(n)} {scores[n]:.3f}" for n in _SHOWN[1:] if n in scores]
    return (
        f"{TITLE}: subject F1 {scores['subject_f1']:.3f} (95% interval {interval(scores)}), "
        f"{', '.join(rest)}."
    )


def method(table: Table) -> str:
    """How the estimate was made."""
    selected, by = table.selected, table.by
    if selected is None:
        return (
            "Without validation people there is no honest way to choose among these rows, so they "
            "are neither ranked nor plotted. Report all of them, or one that you chose beforehand."
            + " To choose, train with validation people, as in split.validation=0.2."
            * (table.run.config.get("split", {}).get("validation") == 0)
        )
    people = selected.pooled.people
    if len(selected.candidates) == 1:
        why = "There is one row" if len(table.cells) == 1 else "Only one row can be chosen"
        return f"{why}, so this is the test score of {selected.winner.label} on {people} people."
    folds, tied = len(selected.picks), sum(pick.tied for pick in selected.picks)
    seeds = len(selected.pooled.runs)
    places = "folds" if seeds == 1 else "splits" if seeds == folds else f"folds of {seeds} seeds"
    where = "In the one split" if folds == 1 else f"In each of the {folds} {places}"
    sentences = [
        f"{where}, its own validation people chose the row with the {_best(by)} "
        f"{score_name(by.key)}.",
        f"The estimate pools the chosen rows' test decisions on {people} people.",
        "The search may have raised it." if table.search_may_bias else "It is the score to report.",
    ]
    if tied:
        deciding = ", then ".join(map(score_name, by.keys[1:]))
        sentences.append(f"In {tied} of {folds} the best rows were tied, and {deciding} decided.")
    return " ".join(sentences)


def limits(table: Table) -> list[str]:
    """What qualifies the estimate."""
    selected, notes = table.selected, [table.search_note] if table.search_note else []
    if selected is None:
        return notes
    if absent := [cell.label for cell in table.cells if cell not in selected.candidates]:
        notes.append(
            f"These rows could not be chosen and have no rank: {'; '.join(absent)}. They have no "
            f"validation {score_name(table.by.key)}, as with a model that also fits on its "
            "validation people."
        )
    if selected.thin:
        notes.append(
            f"The estimate uses seeds {listed(selected.pooled.seeds)}. It leaves out "
            f"{listed(selected.thin)}, which at most half of the rows have."
        )
    if short := sum(pick.rivals < len(selected.candidates) for pick in selected.picks):
        notes.append(
            f"In {short} of {len(selected.picks)} folds some rows have no run, so the choice was "
            "among the others."
        )
    windows = {cell.runs[0].config.get("data", {}).get("window") for cell in selected.candidates}
    if table.by.over_windows and len(windows) > 1:
        notes.append(
            f"The rows differ in window length, and {table.by.key} is a score over windows, which "
            "favours long ones. A score over people, such as val/subject_f1, is fairer."
        )
    return notes


def refit(table: Table) -> str:
    """The words before the command that fits the winner."""
    if table.selected is None or table.command is None:
        return ""
    winner = table.selected.winner
    words = "To fit it on everyone"
    if len(table.selected.candidates) > 1:
        name = score_name(table.by.key)
        words = f"{winner.label} has the {_best(table.by)} mean validation {name}. {words}"
    if winner.over_folds(table.by.key):
        trained = any(fold.get("epochs") for fold in winner.runs[0].folds)
        purpose = "choose the epoch and to calibrate" if trained else "calibrate"
        words += f" (some people still validate, to {purpose})"
    return f"{words}:"


def by_model(table: Table) -> list[dict[str, str]]:
    return [
        {"Model": model, "Rows": str(sum(cell.model == model for cell in table.cells))}
        | _model_row(selected)
        for model, selected in table.models.items()
    ]


def interval(scores: Mapping[str, float], name: str = "subject_f1") -> str:
    return f"{scores[f'{name}_low']:.2f}–{scores[f'{name}_high']:.2f}"


def _model_row(selected: Selection | None) -> dict[str, str]:
    names = ("Seeds", "Nested F1", "95% interval", "Best by validation")
    if selected is None:
        return dict.fromkeys(names, UNSET)
    scores, winner = selected.scores, selected.winner
    values = (
        str(len(selected.pooled.runs)),
        f"{scores['subject_f1']:.3f}",
        interval(scores),
        winner.label.removeprefix(winner.model).strip() or UNSET,
    )
    return dict(zip(names, values, strict=True))


def _best(by: Criterion) -> str:
    return "lowest" if by.lowest_wins else "highest"
