"""The methods text, by topic. It says what the runs recorded, and asks the author for the rest."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from eegad.evaluation.balance import each_once, known
from eegad.evaluation.scores import N_RESAMPLES
from eegad.reporting.document import Ask, Cite, Paragraph, Part, Section, See
from eegad.reporting.paper import recipe
from eegad.reporting.paper.recipe import Runs, Sentence, Sentences
from eegad.reporting.paper.references import cite
from eegad.reporting.paper.study import Study, counted, folder_name, listed, option, span
from eegad.reporting.run import Run
from eegad.reporting.sweep.selection import score_name

Topics = dict[str, list[Part]]

# The paragraphs of each section, and the topics of each paragraph.
_SECTIONS = {
    "Participants": [["sources", "classes", "exclusions"], ["people"]],
    "EEG preprocessing": [["preprocessing", "windows"]],
    "Data partitioning": [["split"]],
    "Model and training": [["model"], ["training", "imbalance", "vote"], ["selection"]],
    "Statistical analysis": [["scores"], ["curves", "subgroups"], ["controls"]],
    "Software": [["software"]],
}
_CLASSES = {
    "HC": "healthy controls",
    "AD": "Alzheimer's disease",
    "FTD": "frontotemporal dementia",
    "MCI": "mild cognitive impairment",
    "DEM": "dementia",
}
_DATASETS = {"adftd": "ADFTD", "padic": "P-ADIC", "brainlat": "BrainLat"}
_DATASETS |= {name: name.upper() for name in ("adfsu", "adsz", "apava", "caueeg", "tuep")}
_UNNAMED = ("files", "bids", "processed")  # these name a reader, and no dataset
_PACKAGES = {
    "eegad": "eegad",
    "mne": "MNE-Python",
    "mne-icalabel": "MNE-ICALabel",
    "numpy": "NumPy",
    "scikit-learn": "scikit-learn",
    "torch": "PyTorch",
    "pytorch-lightning": "PyTorch Lightning",
    "braindecode": "Braindecode",
}
_USED_BY = {
    "scikit-learn": {"Spectral", "GradientBoosting", "MLP", "Markers", "Demographics"},
    "braindecode": {"Braindecode", "CBraMod", "EEGPT", "LaBraM", "LUNA", "REVE"},
}


def topics(study: Study) -> Topics:
    shared = {
        "sources": _sources,
        "classes": _classes,
        "exclusions": _exclusions,
        "people": _people,
        "split": _split,
        "selection": _selection,
        "scores": _scores,
        "curves": _curves,
        "subgroups": _subgroups,
        "controls": _controls,
        "software": _software,
    }
    own = [recipe.preprocessing, recipe.windows, recipe.model]
    own += [recipe.training, recipe.imbalance, recipe.vote]
    found = {name: parts(write(study)) for name, write in shared.items()}
    return found | {write.__name__: parts(_of_chosen_rows(study, write)) for write in own}


def sections(said: Topics) -> list[Section]:
    return [
        Section(title, [Paragraph([p for topic in own for p in said[topic]]) for own in paragraphs])
        for title, paragraphs in _SECTIONS.items()
    ]


def parts(sentences: Iterable[Sentence]) -> list[Part]:
    return [part for one in sentences for part in (one if isinstance(one, tuple) else (one,))]


def series(items: Sequence[tuple[str, Sequence[Part]]]) -> Sentence:
    """The end of a sentence, as `a [1], b and c [2].`, from each item's words and references."""
    found: list[Part] = []
    for index, (words, references) in enumerate(items):
        joint = "" if not index else "and " if index == len(items) - 1 else ", "
        found += [joint + words, *references]
    return (*found, ".")


def _of_chosen_rows(study: Study, write: Callable[[Study, Runs], Sentences]) -> Sentences:
    """What holds for every chosen row is said once. The rest is said under the rows' numbers."""
    rows: dict[Sentence, list[int]] = defaultdict(list)
    for cell, runs in study.chosen.items():
        for sentence in dict.fromkeys(write(study, runs)):
            rows[sentence].append(study.number(cell))
    for sentence, own in rows.items():
        first, *rest = parts([sentence])
        if len(own) < len(study.chosen) and isinstance(first, str):
            which = f"setting{'s' * (len(own) > 1)} {listed(own)}"
            first = f"With {which}, {first[0].lower()}{first[1:]}"
        yield (first, *rest)


def caveats(study: Study) -> Sentences:
    """What a reader must know before believing any score."""
    if study.run.info.get("simulated"):
        yield (
            "The data are simulated, wholly or in part. The scores show that the code runs, and "
            "nothing about patients."
        )
    if study.noted(r"Warning: data\.people=paper"):
        yield (
            "Repeat recordings of one person were treated as different people, so a person can be "
            "in both the training and the test set, which inflates the scores."
        )
    if seen := study.noted(r"Warning: (\d+) test subjects were already seen"):
        yield (
            f"The model had already seen {span([int(found[1]) for found in seen])} of the tested "
            f"{study.unit} in training or pretraining, so the scores may be inflated."
        )
    if study.noted("Warning: these subjects count as different people"):
        yield Ask("Some subjects' signals look like one person's. Join them, or say why not.")
    if study.noted("Warning: this model is fed unnormalised"):
        yield "The model saw unnormalised amplitudes, which differed between the classes."
    if any(run.collapse for run in study.selected.pooled.runs):
        yield "The model gave all tested participants of a fold the same class."
    if study.table.search_may_bias:
        yield (
            "The settings were proposed by an adaptive search whose validation participants were "
            "also tested in other folds, so the estimate may be too high."
        )


# Participants


def by_class(study: Study, labels: Iterable[str | None]) -> str:
    """As `29 HC, 36 AD`."""
    counts = Counter(labels)
    words = [f"{counts[name]} {name}" for name in study.classes if counts[name]]
    return ", ".join(words + [f"{counts[None]} of unrecorded class"] * bool(counts[None]))


def _sources(study: Study) -> Sentences:
    yield from caveats(study)
    names = study.datasets
    names += ["adftd_photic"] * ("adftd" in names and option(study.run, "data.photic") is True)
    for name in names:
        size = sum(subject.id.startswith(f"{name}/") for subject in study.subjects)
        share = f" ({counted(size, study.unit)})" * (len(study.datasets) > 1 and size > 0)
        works = cite("data", name)
        also = " also" * (name != names[0])
        if name in _UNNAMED:
            where = Ask("Name and cite the source: setting, dates, eligibility and equipment.")
            yield (f"Recordings{also} came from", where, f"{share.strip()}.")
            continue
        if name == "demo":
            yield f"Recordings were{also} generated by eegad's simulator{share}."
            continue
        yield (
            f"Recordings{also} came from the dataset {_DATASETS.get(name, name)}{share}.",
            *works,
        )
        if not works:
            yield Ask(f"Describe and cite {name}: setting, dates, eligibility and equipment.")
        elif len(names) == 1 and (folder := folder_name(study.run)) not in (
            "",
            name,
            option(study.run, "data.source.openneuro"),
        ):
            yield Ask(
                f"The files were read from a folder named {study.anonymous(folder)}. Say which "
                "release this is, and whether it is complete."
            )
    if sites := set(known(study.subjects, "site")):
        yield f"The recordings were made at {counted(len(sites), 'sites')}."


def _classes(study: Study) -> Sentences:
    names = (f"{_CLASSES[name]} ({name})" if name in _CLASSES else name for name in study.classes)
    yield f"The task was to distinguish between {listed(names)}."
    used = set(study.classes)
    for name, joined in (option(study.run, "data.merge") or {}).items():
        if name in study.classes:
            members = joined if isinstance(joined, list) else [joined]
            used.update(members)
            yield f"The class {name} was formed by merging {listed(members)}."
    if unused := [name for name in option(study.run, "data.published") or () if name not in used]:
        yield f"Participants of other classes ({listed(unused)}) were not considered."
    if not study.run.info.get("simulated"):
        yield Ask("State how, when and by whom the diagnoses were made, and the ethics approval.")


def _exclusions(study: Study) -> Sentences:
    included, excluded = len(study.subjects), study.exclusions
    if traits := option(study.run, "data.match"):
        names = listed([traits] if isinstance(traits, str) else traits)
        yield f"The analysis was restricted to a subset whose classes were matched on {names}."
    if excluded:
        total = sum(excluded.values())
        reasons = "; ".join(f"{reason}: {count}" for reason, count in excluded.items())
        yield (
            f"Of {included + total} {study.unit}, {total} {'was' if total == 1 else 'were'} "
            f"excluded ({reasons})."
        )
    if problems := study.noted("Skipped: "):
        yield (
            f"Entries with faulty files or labels were left out beforehand "
            f"({counted(len(problems), 'problems')} reported).",
            Ask("Count the people concerned from the run's notes, and add them to the flow."),
        )
    labels = by_class(study, (subject.label for subject in study.subjects))
    yield (f"The analysis included {included} {study.unit} ({labels}).", See("Figure", "flow"))


def _people(study: Study) -> Sentences:
    people = each_once(study.subjects)
    if len(people) < len(study.subjects):
        yield (
            f"These records came from {len(people)} people. Each record was scored by itself, and "
            "a person's records were kept together in splitting and resampling."
        )
    for trait, name in (("age", "Age"), ("sex", "Sex"), ("mmse", "The MMSE score")):
        if 0 < (count := len(known(people, trait))) < len(people):
            yield f"{name} was not recorded for {len(people) - count} of {len(people)} people."
    if not known(people, "age"):
        yield Ask("The runs hold no ages. Report them, since age alone can separate the classes.")


# The split and the choice of settings


def _split(study: Study) -> Sentences:
    run, seeds = study.run, study.selected.pooled.seeds
    if not study.trained:
        yield f"All {len(study.tested)} {study.unit} formed the test set."
        return
    kind, repeats = run.info.get("split"), len({decision.repeat for decision in run.decisions})
    given = option(run, "split.val") or option(run, "split.test")
    drawn = "split at random, within each class, into training, validation and test sets"
    if kind == "kfold":
        again = f", repeated {repeats} times with different folds" * (repeats > 1)
        folds = len(run.split) // repeats
        yield f"Performance was estimated by stratified {folds}-fold cross-validation{again}."
    elif kind == "loso":
        yield "Performance was estimated by leave-one-participant-out cross-validation."
    elif kind == "site":
        yield (
            f"Each of {counted(len(run.split), 'sites')} was held out in turn and tested with a "
            "model that was developed on the other sites."
        )
    elif kind == "cohort":
        yield f"The model was tested on {listed(given)} and developed on the other datasets."
    elif kind in ("mccv", "fixed") and not given and option(run, "split.cuts"):
        yield f"Participants were {drawn}."
    else:
        yield "Participants were divided by a predefined split."
    if not study.noted(r"Warning: data\.people=paper"):
        yield "The split was by person, so that nobody contributed to more than one set of a fold."
    sizes = [f"{span(study.sizes('train'))} for training"]
    sizes += [f"{span(study.sizes('val'))} for validation"] * any(study.sizes("val"))
    sizes += [f"{span(study.sizes('test'))} for testing"]
    each = "Each fold" if run.split[1:] else "Each split" if study.folds[1:] else "The split"
    yield f"{each} had {listed(sizes).replace(' for', f' {study.unit} for', 1)}."
    if len(seeds) == 1:
        yield f"The random seed was {seeds[0]}."
    else:
        same = len(study.selected.pooled.splits) == 1
        tests = "with the same test sets" if same else "which also changed the split"
        yield f"The procedure was run with {len(seeds)} random seeds ({listed(seeds)}), {tests}."


def _selection(study: Study) -> Sentences:
    table, selected = study.table, study.selected
    if len(table.cells) > 1:
        varied = f", which differed in {listed(table.swept)}" if table.swept else ""
        yield (f"In all, {len(table.cells)} settings were tried{varied}.", See("Table", "settings"))
    if len(models := dict.fromkeys(cell.model for cell in table.cells)) > 1:
        yield "The models were"
        yield series([(study.anonymous(name), cite("model", name)) for name in models])
    if study.nested:
        by, ties = table.by, listed(map(score_name, table.by.keys[1:]))
        where = "In each fold, the" if selected.picks[1:] else "The"
        own = "that fold's" if selected.picks[1:] else "the"
        yield (
            f"{where} setting with the {'lowest' if by.lowest_wins else 'highest'} "
            f"{score_name(by.key)} on {own} validation set was chosen, and only its "
            f"decisions on {own} test set were kept. The reported scores use these decisions "
            "(a nested estimate), so they include the choice of setting."
        )
        if tied := sum(pick.tied for pick in selected.picks):
            yield f"Ties ({tied} of {len(selected.picks)} choices) were broken by {ties}."
        if len(study.chosen) < len(table.cells):
            yield "The description above covers only the settings that were chosen."
    if absent := [study.number(cell) for cell in table.cells if cell not in selected.candidates]:
        yield f"Without validation scores, these could not be chosen: setting {listed(absent)}."
    if short := sum(pick.rivals < len(selected.candidates) for pick in selected.picks):
        yield f"In {short} of {len(selected.picks)} folds, some settings had no run."
    if selected.rare_seeds:
        yield f"Seeds that many settings lacked ({listed(selected.rare_seeds)}) were not used."
    if table.search_note:
        adaptive = "adaptive search" in table.search_note
        how = "an adaptive search" if adaptive else "a search that did not depend on earlier scores"
        yield f"The settings were proposed by {how}."
    lost = [j for j in study.comparison.left_out if j.status not in ("duplicate", "no test")]
    if lost:
        yield f"Another {counted(len(lost), 'jobs')} gave no usable result."
    if others := sum(len(t.cells) for t in study.comparison.tables if t is not table):
        yield (
            f"Not reported here: {counted(others, 'settings')} on other data, classes or splits."
        )
    if study.trained:
        one = "These runs hold one setting. " * (len(table.cells) == 1)
        yield Ask(f"{one}Report any other settings that were tried on these participants.")


# Statistics and software


def _scores(study: Study) -> Sentences:
    binary, pooled = len(study.classes) == 2, len(study.run.split) > 1
    against = "" if binary else " against all other classes"
    yield (
        f"Scores were computed per {study.unit[:-1]}, from the decision and from the mean of the "
        f"windows' probabilities. Sensitivity, specificity and precision refer to {study.positive}"
        f"{against}."
    )
    if "subject_f1" in study.scores:
        yield "F1 is the unweighted mean over the classes."
    if "subject_auroc" in study.scores:
        how = "was computed from the probabilities"
        how = how if binary else "is the mean of each class against the rest"
        yield f"The area under the receiver operating characteristic curve (AUROC) {how}."
    scale = "(0 to 1)" if binary else "summed over the classes (0 to 2)"
    yield f"The Brier score is the mean squared error of the probabilities {scale}."
    if (rounds := len(study.repeats)) > 1:
        within = "Test folds were pooled within each repetition, and scores" if pooled else "Scores"
        yield f"{within} were averaged over the {rounds} repetitions."
    elif pooled:
        yield "The test sets of all folds were pooled."
    yield (
        f"The 95% confidence intervals (CI) are percentiles of {N_RESAMPLES:,} bootstrap samples "
        "of people, drawn within each class"
        + " and shared by all repetitions"
        * (rounds > 1)
        + ". For scores of participants' decisions, and for an AUROC that did not vary, they were "
        "widened to the Wilson interval where that was wider. They do not include the variation "
        "that would come from training on other people."
    )


def _curves(study: Study) -> Sentences:
    if not {"subject_sensitivity", "subject_specificity"} <= set(study.scores):
        return
    yield (
        "Calibration was assessed in bins of equal size, without recalibration on the test data. "
        "The net benefit of acting on the model's decisions was computed as p × sensitivity − "
        "(1 − p) × (1 − specificity) × t / (1 − t), for threshold probabilities t and an assumed "
        f"prevalence p of {100 * study.prevalence:g}%.",
        Ask("Justify this prevalence for the intended setting."),
    )


def _subgroups(study: Study) -> Sentences:
    names = {"sex": "sex", "age": "age band", "site": "site"}
    if traits := dict.fromkeys(names[g.trait] for g in study.subgroups if g.trait in names):
        yield f"Scores were also computed by {listed(traits)}."
    if any(group.trait == "mmse" for group in study.subgroups):
        yield "Sensitivity was computed by band of the Mini-Mental State Examination (MMSE)."


def _controls(study: Study) -> Sentences:
    controls = study.table.controls
    if controls.people_curves:
        shares = {p.setting for curve in controls.people_curves for p in curve.points}
        yield (
            "For a learning curve, training was repeated on nested parts of each class's training "
            f"participants ({listed(f'{100 * s:g}%' for s in sorted(filter(None, shares)))}), with "
            "the same validation and test sets."
        )
    if limits := {p.setting for curve in controls.seconds_curves for p in curve.points} - {None}:
        seconds = listed(f"{limit:g}" for limit in sorted(filter(None, limits)))
        yield f"Training and testing were repeated on the first {seconds} s of usable signal."
    if controls.permutations:
        yield (
            "For a permutation test, splitting, training and testing were repeated with "
            f"{span([len(test.permuted) for test in controls.permutations])} random permutations "
            "of the labels over people, within dataset and site. The p-value is the share of "
            "permutations that scored at least as high, counting the true labels as one of them."
        )
    if controls.gains:
        baseline = next(cell.runs[0] for cell in controls.cells if cell.model == "demographics")
        inputs = option(baseline, "model.inputs") or ["demographic data"]
        yield (
            f"A logistic regression on {listed(inputs)} alone was trained and tested on the same "
            "folds, and the gain over it was given a paired bootstrap interval."
        )
    for traits in dict.fromkeys(listed(row.on) for row in controls.matched):
        yield f"The analysis was repeated on a subset whose classes were matched on {traits}."
    if controls:
        yield "These control analyses played no part in choosing a setting."


def _software(study: Study) -> Sentences:
    runs = study.runs
    used: list[tuple[str, list[Cite]]] = []
    for package, name in _PACKAGES.items():
        if (versions := _versions(runs, package)) and _was_used(package, runs):
            used.append((f"{name} {versions}", cite("package", package)))
    if not used:
        yield Ask("The runs recorded no versions. Name the software.")
        return
    python = _versions(runs, "python")
    yield f"The runs used{python and f' Python {python} with'}"
    yield series(used)
    if commits := sorted({run.commit for run in runs if run.commit}):
        yield f"The code was at commit {listed(commits).replace('dirty', 'with local changes')}."
    if study.table.changed_modules or any(map(_edited, runs)):
        yield Ask("The code was edited, or differed between runs. Say how.")
    yield Ask("Say where the data, the code and the trained models are available.")


def _versions(runs: Sequence[Run], package: str) -> str:
    found = {(run.info.get("versions") or {}).get(package) for run in runs}
    return "/".join(sorted({str(version).partition("+")[0] for version in found if version}))


def _was_used(package: str, runs: Sequence[Run]) -> bool:
    """A run records the version of whatever is installed."""
    if package == "mne-icalabel":
        return any(recipe.ica_outcomes(run)["fitted"] for run in runs)
    return package not in _USED_BY or any(recipe.architecture(r) in _USED_BY[package] for r in runs)


def _edited(run: Run) -> bool:
    """Releases that recorded no `job` recorded a hash for every module, edited or not."""
    own = (v for files in run.code for name, v in files.items() if name.startswith("eegad."))
    return "job" in run.info and any(version != "unedited" for version in own)
