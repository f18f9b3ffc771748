"""From the `data` config to a Cohort: list who is there, then preprocess them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegad.data.classes import choose_classes
from eegad.data.cohort import Cohort, Member, Subject
from eegad.data.filling import Outcome, Task, fill, problems_of
from eegad.data.people import join_by_content, label_conflicts
from eegad.data.store import Stored, entry_folder
from eegad.datasets.listing import expand, list_dataset
from eegad.datasets.records import Entry
from eegad.errors import EegadError, require_choice
from eegad.files import digest
from eegad.preprocessing.settings import resolve

_SIMULATED = (
    "The data is simulated. Its scores show that the code runs, and nothing about patients."
)
_PAPER = (
    "Warning: data.people=paper counts every subject of {} as a separate person. Repeat recordings "
    "and copies can be on both sides of a split, which inflates the scores."
)


@dataclass
class Roll:
    """Who the datasets list, before any signal is read. People who are found to be one by their
    signals are joined later, so split the Cohort's roster and not this one."""

    data: Mapping[str, Any]
    cache: Path
    labelled: bool
    datasets: dict[str, dict[str, Any]]
    roster: list[Member] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    entries: dict[str, Entry] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def members(self) -> list[Member]:
        """Those of the task's classes, and any without a label."""
        return [m for m in self.roster if m.label is None or m.label in self.classes]

    def settings(self, dataset: str) -> dict[str, Any]:
        return resolve(self.datasets[dataset]["preprocessing"])


def load_cohort(data: Mapping[str, Any], cache: Path | str, labelled: bool = True) -> Cohort:
    """List and preprocess. `labelled=False` accepts missing labels and a single class."""
    return prepare_cohort(list_cohort(data, cache, labelled))


def list_cohort(data: Mapping[str, Any], cache: Path | str, labelled: bool = True) -> Roll:
    """Read the listings and check the labels. Signals are opened only when the listings already
    have problems, to name all of them at once."""
    datasets = {cfg["name"]: cfg for cfg in expand(dict(data))}
    roll = Roll(data, Path(cache).expanduser().absolute(), labelled, datasets)
    _check_options(roll)
    problems = [problem for name in datasets for problem in _enrol(roll, name)]
    if problems:
        outcomes = fill([_task(roll, m) for m in roll.roster], data.get("jobs"), failing=True)
        _sort_out(roll, roll.roster, outcomes, problems)
    _require_subjects(roll.roster, roll.notes)
    roll.classes = choose_classes(data.get("classes"), roll.roster, labelled)
    return roll


def prepare_cohort(roll: Roll) -> Cohort:
    """Preprocess the task's subjects that the store lacks."""
    members = roll.members()
    entries, notes = _prepare(roll, members)
    lost = {member.id for member in members} - set(entries)
    roster = [member for member in roll.roster if member.id not in lost]
    by_content = {m.id for m in members if roll.datasets[m.dataset].get("people") != "paper"}
    marks = {key: stored.signatures for key, (_, stored) in entries.items() if key in by_content}
    roster, joined = join_by_content(roster, marks)
    if roll.labelled and (conflicts := label_conflicts(m for m in roster if m.id in entries)):
        if not roll.data.get("skip_bad"):
            raise _refusal(list(conflicts.values()))
        notes += [f"Skipped: {conflict}" for conflict in conflicts.values()]
        roster = [member for member in roster if member.person not in conflicts]
    subjects = [_subject(m, roll.entries[m.id], *entries[m.id]) for m in roster if m.id in entries]
    _require_subjects(subjects, notes)
    classes = choose_classes(roll.data.get("classes"), subjects, roll.labelled)
    channels = entries[subjects[0].id][1].channels
    settings = resolve(roll.data["preprocessing"])
    settings.update(channels=channels, montage="auto")
    used = [roll.settings(name) | {"channels": channels, "montage": None} for name in roll.datasets]
    content = [[s.id, s.person, s.label, entries[s.id][1].checksum] for s in subjects]
    return Cohort(
        subjects,
        roster,
        classes,
        channels,
        settings["sfreq"],
        settings,
        digest([content, classes, used]),
        roll.datasets,
        any(cfg.get("simulated") for cfg in roll.datasets.values()),
        [*roll.notes, *notes, *joined, *_quality_notes(subjects)],
    )


def _check_options(roll: Roll) -> None:
    jobs, shared = roll.data.get("jobs"), resolve(roll.data["preprocessing"])
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise EegadError(f"data.jobs={jobs} must be 1 or more, or null for every core.")
    for name, cfg in roll.datasets.items():
        require_choice("data.people", cfg.get("people", "content"), ("content", "paper"))
        require_choice("data.skip_bad", cfg.get("skip_bad", False), (True, False))
        for key in ("sfreq", "channels"):
            if roll.settings(name)[key] != shared[key]:
                raise EegadError(
                    f"Dataset {name} sets its own preprocessing.{key}, and a run has only one. "
                    f"Set data.preprocessing.{key} instead."
                )


def _enrol(roll: Roll, dataset: str) -> list[str]:
    """Add a dataset's subjects to the roll. Returns the problems that stop the run."""
    cfg = roll.datasets[dataset]
    listing, paper = list_dataset(cfg, roll.cache), cfg.get("people") == "paper"
    if listing.fixed and not cfg.get("fixed"):
        cfg["fixed"] = listing.fixed
    problems, unlabelled = list(listing.problems), []
    for entry in listing.entries:
        person = f"{dataset}/{entry.name}"
        if entry.person and not paper:
            person = entry.person if "/" in entry.person else f"{dataset}/{entry.person}"
        member = Member(dataset, entry.name, person, entry.label)
        if member.id in roll.entries:
            problems.append(f"{member.id} is listed twice. Give each subject its own name.")
        elif not entry.recordings:
            problems.append(f"{member.id} has no recording. Add one, or remove the subject.")
        elif roll.labelled and entry.label is None:
            unlabelled.append(entry.name)
        else:
            roll.roster.append(member)
            roll.entries[member.id] = entry
    if unlabelled:
        problems.append(
            f"No label for {', '.join(unlabelled)} in {dataset}. Give each subject a label in the "
            "manifest or participants table."
        )
    roll.notes += [_SIMULATED] * (bool(cfg.get("simulated")) and _SIMULATED not in roll.notes)
    roll.notes += [_PAPER.format(dataset)] * paper + listing.notes
    if not cfg.get("skip_bad"):
        return problems
    roll.notes += [f"Skipped: {problem}" for problem in problems]
    return []


def _task(roll: Roll, member: Member, channels: list[str] | None = None) -> Task:
    settings = roll.settings(member.dataset) | ({"channels": channels} if channels else {})
    recordings = roll.entries[member.id].recordings
    skip_bad = bool(roll.datasets[member.dataset].get("skip_bad"))
    return Task(entry_folder(roll.cache, recordings, settings), recordings, settings, skip_bad)


def _prepare(roll: Roll, members: list[Member]) -> tuple[dict[str, tuple[Path, Stored]], list[str]]:
    """Each usable member's folder and entry, by id, and notes on the rest."""
    tasks, jobs = [_task(roll, member) for member in members], roll.data.get("jobs")
    outcomes = fill(tasks, jobs)
    notes = _sort_out(roll, members, outcomes)
    own = {i: tuple(o.channels) for i, o in enumerate(outcomes) if isinstance(o, Stored)}
    if len(set(own.values())) > 1:  # `native`, and the files differ
        usual = Counter(own.values()).most_common(1)[0][0]
        odd = [index for index, channels in own.items() if channels != usual]
        again = [_task(roll, members[index], list(usual)) for index in odd]
        for index, task, outcome in zip(odd, again, fill(again, jobs), strict=True):
            tasks[index], outcomes[index] = task, outcome
        notes = _sort_out(roll, members, outcomes)
        notes.append(
            f"These subjects' channels differ from the commonest set, and were aligned to it: "
            f"{', '.join(members[index].id for index in odd)}."
        )
    results = zip(members, tasks, outcomes, strict=True)
    return {m.id: (task.folder, o) for m, task, o in results if isinstance(o, Stored)}, notes


def _sort_out(
    roll: Roll, members: list[Member], outcomes: list[Outcome], known: Sequence[str] = ()
) -> list[str]:
    """Raise the problems that stop the run, and return notes on those that may be skipped."""
    fatal, notes = list(known), []
    for member, outcome in zip(members, outcomes, strict=True):
        if roll.datasets[member.dataset].get("skip_bad"):
            notes += [f"Skipped ({member.id}): {problem}" for problem in problems_of(outcome)]
        else:
            fatal += problems_of(outcome)
    if fatal:
        raise _refusal(list(dict.fromkeys(fatal)))
    return notes


def _refusal(problems: list[str]) -> EegadError:
    if len(problems) == 1:
        return EegadError(f"{problems[0]}\nTo go on without it, set data.skip_bad=true.")
    listed = "".join(f"\n- {problem}" for problem in problems)
    return EegadError(
        f"The data has {len(problems)} problems:{listed}\n"
        "Fix them, or set data.skip_bad=true to go on without these."
    )


def _require_subjects(members: Sequence[Member], notes: list[str]) -> None:
    if not members:
        skipped = "".join(f"\n- {note}" for note in notes if note.startswith("Skipped"))
        raise EegadError(f"No usable subject is left. Check data.root and the files.{skipped}")


def _subject(member: Member, entry: Entry, folder: Path, stored: Stored) -> Subject:
    return Subject(
        **vars(member),
        folder=folder,
        segments=tuple((start, stop) for start, stop in stored.segments),
        boundaries=tuple(stored.boundaries),
        signatures=tuple(stored.signatures),
        info=dict(entry.info),
        quality=stored.quality,
    )


def _quality_notes(subjects: list[Subject]) -> list[str]:
    """The two warnings that change what a score means; the quality table has the others."""
    rescaled = sum(subject.quality["unit_factor"] != 1 for subject in subjects)
    skipped = sum("skipped" in subject.quality["ica"] for subject in subjects)
    found = {
        "had amplitudes that suggest a wrong unit, and were rescaled": rescaled,
        "could not be cleaned by ICA": skipped,
    }
    return [
        f"{n} of {len(subjects)} subjects {what}; see quality.csv."
        for what, n in found.items()
        if n
    ]
