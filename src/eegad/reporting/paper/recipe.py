"""The sentences on how one row of a table was preprocessed, trained and scored.

They follow what its runs recorded. A config holds options that had no effect, such as an optimiser
for a logistic regression, so quality.csv and the folds' records say what happened. What a run did
not record gets no sentence.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

from eegad.evaluation.threshold import CANDIDATES
from eegad.reporting.document import Ask, Part
from eegad.reporting.paper.references import cite
from eegad.reporting.paper.study import (
    Study,
    counted,
    listed,
    option,
    options_in_words,
    span,
    table_of,
)
from eegad.reporting.run import FoldRecord, Run
from eegad.reporting.sweep.selection import score_name
from eegad.reporting.sweep.settings import show

Sentence = str | Ask | tuple[Part, ...]
Sentences = Iterator[Sentence]
Runs = Sequence[Run]
_Rows = Sequence[dict[str, str]]

_SPECTRUM = "each channel's log relative power spectrum, standardised on the training set"
_MODELS = {
    "Spectral": f"a class-balanced, L2-penalised logistic regression on {_SPECTRUM}",
    "GradientBoosting": f"a class-balanced ensemble of gradient-boosted trees on {_SPECTRUM}",
    "MLP": f"a perceptron with one hidden layer on {_SPECTRUM}",
    "Markers": "a class-balanced logistic regression on each participant's mean markers of slowing",
    "Screener": "the mean of four class-balanced ridge classifiers on participants' mean features",
    "Demographics": "a class-balanced logistic regression on demographic data, which saw no EEG",
    "ADformer": "ADformer, a multi-granularity spatial and temporal transformer",
    "LEAD": "LEAD, a transformer with a temporal and a spatial branch",
    "LEAD2": "the 2026 version of LEAD",
    "MTDNet": "MTDNet, a multiscale temporal network",
    "DTCANet": "DTCA-Net, two transformers joined by cross-attention",
}
_NORMALISED = {
    "channel": "Each channel of each window was standardised to zero mean and unit variance.",
    "window": "Each channel was centred, and each window divided by its standard deviation.",
}
_OPTIMISERS = {"adamw": "AdamW", "adam": "Adam", "sgd": "stochastic gradient descent"}
_SCHEDULES = {
    "cosine": "with cosine decay",
    "constant": "held constant",
    "exponential": "with exponential decay",
    "warmup": "with a warm-up and then cosine decay",
    "one_cycle": "on a one-cycle schedule",
}
_SAID_ELSEWHERE = ("normalize", "augmentations", "weights", "frozen", "oversample")


def architecture(run: Run) -> str:
    """The name of the model's class, if it is one of eegad's."""
    target = str(option(run, "model._target_"))
    return target.rpartition(".")[2] if target.startswith("eegad.") else ""


def ica_outcomes(run: Run) -> Counter[str]:
    """How many subjects had a recording with each outcome."""
    rows = table_of(run, "quality.csv").values()
    return Counter(outcome for row in rows for outcome in _items(row, "ica"))


# Preprocessing


def preprocessing(study: Study, runs: Runs) -> Sentences:
    run = runs[0]
    rows, steps = list(table_of(run, "quality.csv").values()), option(run, "data.preprocessing")
    if not rows or not steps:
        yield Ask("The run did not record its preprocessing. Describe it.")
        return
    if rates := _numbers(rows, "source_sfreq"):
        yield f"The files were sampled at {span(rates)} Hz."
    if steps.get("hook"):
        yield (
            f"Each recording first passed through the function {study.anonymous(steps['hook'])}.",
            Ask("Describe this step."),
        )
    if (state := option(run, "data.state")) is not None:
        kept = f"with the eyes {state}" if state in ("closed", "open") else f"in the state {state}"
        yield f"Only signal recorded {kept} was kept."
        for found in study.noted(r"(\d+) of \d+ subjects have no marks of the eyes"):
            yield f"In {found[1]} {study.unit}, unmarked signal was taken to be with eyes closed."
    yield from _channels(study, rows, steps.get("channels"))
    yield from _filters(study, rows, run)
    yield from _ica(study, rows, run)
    if steps.get("reference") == "average":
        yield "Signals were re-referenced to the common average."
    elif "reference" in steps:
        yield "Signals were not re-referenced."
    if set(rates) - {steps.get("sfreq")}:
        yield f"Signals were resampled to {steps['sfreq']:g} Hz."
    if any("preprocessing" in own for own in (option(run, "data.options") or {}).values()):
        yield Ask("Some datasets had preprocessing options of their own. Add those.")
    if minutes := [round(value, 1) for value in _numbers(rows, "minutes_kept")]:
        spread = f" (median {median(minutes):.1f})" * (len(set(minutes)) > 1)
        yield f"This left {span(minutes)} minutes of usable signal{spread} per {study.unit[:-1]}."


def _channels(study: Study, rows: _Rows, channels: object) -> Sentences:
    if channels == "standard":
        yield "Recordings were aligned to the 19 electrodes of the 10-20 system."
    elif isinstance(channels, list):
        yield f"Recordings were aligned to {len(channels)} electrodes ({', '.join(channels)})."
    elif channels == "native":
        yield "The recordings' own electrodes were used."
    if counts := [len(names) for row in rows if (names := _items(row, "interpolated"))]:
        yield (
            f"Missing or unusable channels were interpolated by spherical splines "
            f"{_among(study, len(counts), rows)} ({span(counts)} each)."
        )
    if rescaled := sum(bool(set(_numbers([row], "unit_factor")) - {1}) for row in rows):
        yield f"Amplitudes that implied a wrong unit were rescaled {_among(study, rescaled, rows)}."


def _filters(study: Study, rows: _Rows, run: Run) -> Sentences:
    applied, idle = [], []
    for column, key in (("high_pass", "l_freq"), ("low_pass", "h_freq"), ("notch", "notch")):
        name, wanted = column.replace("_", "-"), option(run, f"data.preprocessing.{key}")
        if count := sum(bool(_items(row, column)) for row in rows):
            edges = listed(f"{hz:g}" for hz in sorted(set(_numbers(rows, column))))
            some = f" ({_among(study, count, rows)})" * (count < len(rows))
            applied.append(f"a {name} at {edges} Hz{some}")
        elif wanted and column in rows[0] and column != "notch":
            idle.append(f"{name} at {wanted:g} Hz")
    if applied:
        yield f"Zero-phase FIR filtering applied {listed(applied)}."
    elif "high_pass" in rows[0] and not idle:
        yield "No band-pass or notch filter was applied."
    if idle:
        yield f"The files' band was already so narrow that no {' or '.join(idle)} was needed."


def _ica(study: Study, rows: _Rows, run: Run) -> Sentences:
    outcomes = ica_outcomes(run)
    if count := outcomes["fitted"]:
        fitted = [row for row in rows if "fitted" in _items(row, "ica")]
        removed = _numbers(fitted, "components_removed")
        result = (
            f"those judged to be artefacts were removed ({span(removed)} per {study.unit[:-1]})."
            if any(removed)
            else "none was judged to be an artefact."
        )
        yield (
            f"Independent component analysis (ICA) was fitted {_among(study, count, rows)}. "
            "Components were classified by ICLabel",
            *cite("method", "iclabel"),
            f", and {result}",
        )
    if count := outcomes["by publisher"]:
        yield (
            f"The data's provider had already removed artefacts {_among(study, count, rows)}, so "
            "no independent component analysis was run on these recordings."
        )
    if count := outcomes["skipped"]:
        yield (
            f"Independent component analysis was skipped {_among(study, count, rows)}, whose "
            "recordings did not support it, so their artefacts remain."
        )
    if outcomes["off"]:
        some = f" {_among(study, outcomes['off'], rows)}" * (outcomes["off"] < len(rows))
        yield f"No artefact components were removed{some}."


def windows(study: Study, runs: Runs) -> Sentences:
    run = runs[0]
    if architecture(run) == "Demographics":
        return
    if seconds := option(run, "data.max_seconds"):
        yield f"Only the first {seconds:g} s of usable signal were used, in training and testing."
    if length := option(run, "data.window"):
        overlap = option(run, "data.overlap")
        shared = f"that overlapped by {100 * overlap:g}%" if overlap else "without overlap"
        counts = [sum(decision.votes) for own in runs for decision in own.decisions]
        yield (
            f"The signal was cut into windows of {length:g} s {shared}, which gave {span(counts)} "
            f"windows per tested {study.unit[:-1]}."
        )
    if option(run, "data.cross_boundaries"):
        yield "Windows were allowed to span places where signal had been cut out."
    normalised = option(run, "model.normalize") or (
        run.info.get("job", {}).get("settings", {}).get("model", {}).get("normalize")
    )
    if normalised in _NORMALISED:
        yield _NORMALISED[normalised]


# The model and its training


def model(study: Study, runs: Runs) -> Sentences:
    run, name = runs[0], study.anonymous(str(runs[0].info.get("model")))
    works = cite("model", name)
    if not study.trained:
        yield (f"A previously trained {name} model", *works, "was tested without further training.")
        yield Ask("Say how and on whom that model was trained.")
        if study.noted("The model was trained on simulated data"):
            yield "It had been trained on simulated data."
        return
    known = _MODELS.get(architecture(run))
    yield (f"The classifier was {known or name}.", *works)
    if not known and not works:
        yield Ask(f"Describe and cite {name}.")
    if options := options_in_words(study, option(run, "model") or {}, _SAID_ELSEWHERE):
        yield f"Its options were {options}."
    if _epochs(runs) and run.info.get("parameters"):
        yield f"It had {run.info['parameters']:,} parameters."
    yield from _pretraining(study, run)


def _pretraining(study: Study, run: Run) -> Sentences:
    if weights := option(run, "model.weights"):
        source = study.public("weights", str(weights))
        yield f"The network started from pretrained weights ({source})."
        yield Ask("Say whether the data behind those weights can include these participants.")
    if objective := option(run, "pretraining.objective"):
        others = option(run, "pretraining.datasets")
        yield (
            f"The encoder was first pretrained without labels, with the {objective} objective",
            *cite("objective", objective),
            f", for {counted(option(run, 'pretraining.max_epochs'), 'epochs')} on "
            + (listed(others) if others else "this study's data"),
            *(work for name in others or () for work in cite("data", name)),
            ". Each fold's validation and test participants were kept out of its pretraining.",
        )
    elif option(run, "pretrained"):
        yield "The encoder started from a previously trained checkpoint."
        yield Ask("Say how and on whom that encoder was pretrained.")
    if study.noted("The encoder was pretrained on simulated") and option(run, "pretrained"):
        yield "Its pretraining data were simulated."
    frozen = option(run, "pretrained") and option(run, "callbacks.finetune.frozen_epochs")
    if option(run, "model.frozen") or (frozen and frozen >= max(_epochs([run]), default=0)):
        yield "Only the classification head was trained."
    elif frozen:
        yield f"Only the classification head was trained for the first {counted(frozen, 'epochs')}."


def training(study: Study, runs: Runs) -> Sentences:
    run = runs[0]
    if not study.trained:
        return
    if (share := option(run, "split.train_share") or 1) < 1:
        yield f"Only {100 * share:g}% of each class's training participants were used."
    if option(run, "model.oversample"):
        yield "The training set's classes were balanced by synthetic oversampling (SMOTE)."
    if not _epochs(runs):
        if any("cross-validates over the training" in note for note in run.notes):
            yield "The model was fitted on the training and validation participants together."
        else:
            yield "The model was fitted once, on the training set alone."
        return
    yield from _optimiser(study, run)
    if names := [*(option(run, "model.augmentations") or ()), *(option(run, "data.augment") or ())]:
        yield f"Training data were augmented at random ({', '.join(map(show, names))})."
    if cap := option(run, "data.max_windows"):
        most = span(list(cap.values())) + " (by dataset)" if isinstance(cap, dict) else cap
        yield f"An epoch used at most {most} windows per {study.unit[:-1]}."
    for key, what in (("limit_train_batches", "epoch"), ("limit_val_batches", "validation")):
        limit = option(run, f"trainer.{key}")
        if limit and isinstance(limit, int):
            yield f"Each {what} was limited to {limit} batch{'es' * (limit > 1)}."
        elif limit and limit < 1:
            yield f"Each {what} was limited to {100 * limit:g}% of the batches."
    yield from _stopping(runs)


def imbalance(study: Study, runs: Runs) -> Sentences:
    if not (study.trained and _epochs(runs) and option(runs[0], "optim")):
        return
    if _own_steps(runs[0]) - {"configure_optimizers"}:
        yield Ask("The model's own code computed the loss. Describe it, and any class weights.")
        return
    match option(runs[0], "optim.class_weights"):
        case "balanced":
            yield "The loss weighted each class inversely to its number of training windows."
        case list(weights):
            pairs = zip(study.classes, weights, strict=False)
            yield f"The loss weighted the classes ({', '.join(f'{c} {w:g}' for c, w in pairs)})."
        case _:
            yield "Classes were not weighted in the loss."


def _own_steps(run: Run) -> set[str]:
    return {name for fold in run.folds for name in fold.get("own_steps", ())}


def _optimiser(study: Study, run: Run) -> Sentences:
    if "configure_optimizers" in _own_steps(run):
        yield f"The network was trained on batches of {option(run, 'data.batch_size')} windows."
        yield Ask("The model's own code set the optimiser and its schedule. Describe them.")
        return
    if not (optim := option(run, "optim")) or not {"optimizer", "lr", "schedule"} <= set(optim):
        return
    schedule = _SCHEDULES.get(optim["schedule"], f"on the schedule {optim['schedule']}")
    details = [f"learning rate {optim['lr']:g} {schedule}"]
    details += [f"decay factor {optim.get('gamma')}"] * (optim["schedule"] == "exponential")
    for key in ("optimizer_options", "schedule_options"):
        details += filter(None, [options_in_words(study, optim.get(key) or {})])
    for words, key in (
        ("weight decay", "optim.weight_decay"),
        ("batch size", "data.batch_size"),
        ("gradient clipping at", "trainer.gradient_clip_val"),
        ("gradients accumulated over batches:", "trainer.accumulate_grad_batches"),
    ):
        details += [f"{words} {value:g}"] if (value := option(run, key)) else []
    name = _OPTIMISERS.get(optim["optimizer"], optim["optimizer"])
    yield f"The network was trained with {name} ({', '.join(details)})."
    if (weight := optim.get("subject_loss")) and not _own_steps(run):
        yield f"A loss on each participant's mean logits was added with weight {weight:g}."
    callbacks = option(run, "callbacks") or {}
    if own := [key for key, value in callbacks.items() if value and key not in ("swa", "finetune")]:
        yield Ask(f"Say what the callbacks {listed(own)} did.")


def _stopping(runs: Runs) -> Sentences:
    run, epochs = runs[0], _epochs(runs)
    validated = any(fold.get("scores") for fold in _folds(runs))
    most, patience = option(run, "trainer.max_epochs"), option(run, "select.patience")
    monitor = f"validation {score_name(option(run, 'select.monitor') or 'score')}"
    capped = any(option(run, f"trainer.{key}") for key in ("max_time", "max_steps"))
    lasted = f"Training lasted {span(epochs)} epoch{'s' * (max(epochs) > 1)}"
    if validated and patience and most and min(epochs) < most and not capped:
        yield (
            f"{lasted}: it was stopped early once {monitor} had not improved for "
            f"{counted(patience, 'epochs')}, or else after {most}."
        )
    else:
        yield f"{lasted}."
    start = option(run, "callbacks.swa.start_epoch") or 0
    if str(option(run, "callbacks.swa._target_")).endswith("WeightAverage") and (
        max(epochs) > start + 1
    ):
        yield (
            f"From epoch {start + 1} on, the weights that were evaluated were the running mean of "
            "those at each epoch's end.",
            *cite("method", "swa"),
        )
    if validated and option(run, "select.weights") == "best":
        kept = [k + 1 for fold in _folds(runs) if (k := fold.get("selected_epoch")) is not None]
        which = f" (epoch {span(kept)})" if kept else ""
        yield f"The weights with the best {monitor} were tested{which}."
    elif option(run, "select.weights"):
        yield "The last epoch's weights were tested."


def vote(study: Study, runs: Runs) -> Sentences:
    run = runs[0]
    thresholds = [t for fold in _folds(runs) if (t := fold.get("threshold")) is not None]
    rule, keep = option(run, "vote.rule"), option(run, "vote.keep") or 0
    confident = f"the {100 * keep:g}% most confident windows' votes, weighted by their margins"
    if thresholds and len(study.classes) == 2:
        share = {"mean": "its mean probability", "confidence": f"its share of {confident}"}
        yield (
            f"A {study.unit[:-1]} was classified as {study.classes[1]} if "
            f"{share.get(rule, 'its share of the votes of the windows')} exceeded a threshold of "
            f"{span([round(t, 3) for t in thresholds])}."
        )
        if study.trained and isinstance(option(run, "vote.threshold"), str):
            among = listed(CANDIDATES)
            yield f"That threshold was chosen among {among} by F1 on each training set."
    elif architecture(run) == "Demographics":
        yield f"Each {study.unit[:-1]} was assigned the most probable class."
    elif rule:
        basis = {
            "mean": "the highest mean probability over the windows",
            "confidence": f"the largest share of {confident}",
        }.get(rule, "the most votes among the windows")
        yield f"Each {study.unit[:-1]} was assigned the class with {basis}."


def _folds(runs: Runs) -> list[FoldRecord]:
    return [fold for run in runs for fold in run.folds]


def _epochs(runs: Runs) -> list[int]:
    return [fold["epochs"] for fold in _folds(runs) if fold.get("epochs")]


def _items(row: dict[str, str], column: str) -> list[str]:
    """A subject's recordings can differ, and their values are then listed in one cell."""
    return [item for item in row.get(column, "").split(", ") if item not in ("", "None")]


def _numbers(rows: _Rows, column: str) -> list[float]:
    return [float(item) for row in rows for item in _items(row, column)]


def _among(study: Study, count: int, rows: _Rows) -> str:
    return f"in {'all' if count == len(rows) else f'{count} of'} {len(rows)} {study.unit}"
