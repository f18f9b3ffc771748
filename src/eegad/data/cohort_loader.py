"""From the `data` config to a Cohort: list who is there, then preprocess them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegad.data.cohort import Cohort, Member, Subject
from eegad.data.merging import before_merging, merge_classes
from eegad.data.people import choose_classes, join_by_content, label_conflicts
from eegad.data.preprocess_cohort import Outcome, Task, fill, problems_of
from eegad.data.quality import cohort_notes
from eegad.data.store import Store, Stored
from eegad.datasets.listing import expand, list_dataset
from eegad.datasets.marks import CLOSED, is_code
from eegad.datasets.records import Entry
from eegad.errors import EegadError, require_choice
from eegad.preprocessing.settings import FILE_SPECIFIC_OPTIONS, resolve
from eegad.provenance.hashes import digest
from eegad.provenance.reuse import Reuse
from eegad.storage.files import open_cache

_MARKS = ("state", "states")  # options of `data` that preprocessing applies
_MOSTLY = 0.9
_SIMULATED = (
    "The data is simulated. Its scores show that the code runs, and nothing about patients."
)
_PAPER = (
    "Warning: data.people=paper counts every subject of {} as a separate person. Repeat recordings "
    "and copies can be on both sides of a split, which inflates the scores."
)


@dataclass
class CohortListing:
    """Who the datasets list, before any signal is read. People who are found to be one by their
    signals are joined later, so split the Cohort's roster and not this one."""

    data: Mapping[str, Any]
    cache: Path
    store: Store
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
        cfg = self.datasets[dataset]
        return resolve(cfg["preprocessing"] | {key: cfg[key] for key in _MARKS if cfg.get(key)})


def load_cohort(
    data: Mapping[str, Any], cache: Path | str, labelled: bool = True, reuse: Reuse | None = None
) -> Cohort:
    """List and preprocess. `labelled=False` accepts missing labels and a single class. `reuse`
    says whether signals that other code preprocessed are kept; by default they are not."""
    return prepare_cohort(list_cohort(data, cache, labelled, reuse))


def list_cohort(
    data: Mapping[str, Any], cache: Path | str, labelled: bool = True, reuse: Reuse | None = None
) -> CohortListing:
    """Read the listings and check the labels. Signals are opened only when the listings already
    have problems, to name all of them at once."""
    datasets = {cfg["name"]: cfg for cfg in expand(dict(data))}
    cache = open_cache(cache)
    listed = CohortListing(data, cache, Store(cache, reuse or Reuse()), labelled, datasets)
    _check_options(listed)
    problems = [problem for name in datasets for problem in _add_dataset(listed, name)]
    if problems:
        outcomes = fill(
            [_store_task(listed, m) for m in listed.roster], data.get("jobs"), failing=True
        )
        _raise_or_note_problems(listed, listed.roster, outcomes, problems)
    _require_subjects(listed.roster, listed.notes)
    listed.roster, merged = merge_classes(listed.roster, data.get("merge"))
    listed.notes += merged
    listed.classes = choose_classes(data.get("classes"), listed.roster, labelled)
    return listed


def prepare_cohort(listed: CohortListing) -> Cohort:
    """Preprocess the task's subjects that the store lacks."""
    members = listed.members()
    entries, notes = _prepare(listed, members)
    lost = {member.id for member in members} - set(entries)
    roster = [member for member in listed.roster if member.id not in lost]
    by_content = {m.id for m in members if listed.datasets[m.dataset].get("people") != "paper"}
    marks = {key: stored.signatures for key, (_, stored) in entries.items() if key in by_content}
    roster, joined = join_by_content(roster, marks)
    if listed.labelled and (conflicts := label_conflicts(m for m in roster if m.id in entries)):
        if not listed.data.get("skip_bad"):
            raise _refusal(list(conflicts.values()))
        notes += [f"Skipped: {conflict}" for conflict in conflicts.values()]
        roster = [member for member in roster if member.person not in conflicts]
    subjects = [
        _subject(m, listed.entries[m.id], *entries[m.id]) for m in roster if m.id in entries
    ]
    _require_subjects(subjects, notes)
    classes = choose_classes(listed.data.get("classes"), subjects, listed.labelled)
    channels = entries[subjects[0].id][1].channels
    settings = _for_new_recordings(listed, subjects)
    settings["channels"] = channels
    # What the marks select is in each checksum already.
    used = [
        _without(listed.settings(name), _MARKS) | {"channels": channels, "montage": None}
        for name in listed.datasets
    ]
    content = [[s.id, s.person, s.label, entries[s.id][1].checksum] for s in subjects]
    kept_states = {name: listed.settings(name).get("state") for name in listed.datasets}
    return Cohort(
        subjects,
        roster,
        classes,
        channels,
        settings["sfreq"],
        settings,
        digest([content, classes, used]),
        listed.datasets,
        any(cfg.get("simulated") for cfg in listed.datasets.values()),
        [*listed.notes, *notes, *joined, *cohort_notes(subjects, kept_states)],
    )


def _for_new_recordings(listed: CohortListing, subjects: Sequence[Subject]) -> dict[str, Any]:
    """The run's settings, without those that suit its own files alone. A model that saw only
    closed eyes asks for them, in the words of the user's own files as well as the usual ones."""
    settings = _without(resolve(listed.data["preprocessing"]), (*FILE_SPECIFIC_OPTIONS, *_MARKS))
    states: dict[str, list[str]] = {}
    for name, cfg in listed.datasets.items():
        own = (
            {} if (cfg.get("source") or {}).get("url") else listed.settings(name).get("states", {})
        )
        for state, texts in own.items():
            if words := [text for text in texts if not is_code(text)]:
                states.setdefault(state, []).extend(words)
    closed = all(
        listed.settings(s.dataset).get("state") == CLOSED
        or s.quality.get("minutes_closed", 0) >= _MOSTLY * s.quality["minutes_kept"]
        for s in subjects
    )
    return resolve(
        settings | {"montage": "auto", "states": states, "state": CLOSED if closed else None}
    )


def _without(settings: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in keys}


def _check_options(listed: CohortListing) -> None:
    jobs, shared = listed.data.get("jobs"), resolve(listed.data["preprocessing"])
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise EegadError(f"data.jobs={jobs} must be 1 or more, or null for every core.")
    for name, cfg in listed.datasets.items():
        require_choice("data.people", cfg.get("people", "content"), ("content", "paper"))
        require_choice("data.skip_bad", cfg.get("skip_bad", False), (True, False))
        require_choice("data.allow_truncated", cfg.get("allow_truncated", False), (True, False))
        for key in ("sfreq", "channels"):
            if listed.settings(name)[key] != shared[key]:
                raise EegadError(
                    f"Dataset {name} sets its own preprocessing.{key}, and a run has only one. "
                    f"Set data.preprocessing.{key} instead."
                )


def _add_dataset(listed: CohortListing, dataset: str) -> list[str]:
    """Add a dataset's subjects to `listed`. Returns the problems that stop the run."""
    cfg = listed.datasets[dataset]
    listing, paper = list_dataset(before_merging(cfg), listed.cache), cfg.get("people") == "paper"
    if listing.fixed and not cfg.get("fixed"):
        cfg["fixed"] = listing.fixed
    problems, unlabelled = list(listing.problems), []
    for entry in listing.entries:
        person = f"{dataset}/{entry.name}"
        if entry.person and not paper:
            person = entry.person if "/" in entry.person else f"{dataset}/{entry.person}"
        site = str(entry.info.get("site") or "")
        member = Member(dataset, entry.name, person, entry.label, site=site)
        if member.id in listed.entries:
            problems.append(f"{member.id} is listed twice. Give each subject its own name.")
        elif not entry.recordings:
            problems.append(f"{member.id} has no recording. Add one, or remove the subject.")
        elif listed.labelled and entry.label is None:
            unlabelled.append(entry.name)
        else:
            listed.roster.append(member)
            listed.entries[member.id] = entry
    if unlabelled:
        problems.append(
            f"No label for {', '.join(unlabelled)} in {dataset}. Give each subject a label in the "
            "manifest or participants table."
        )
    listed.notes += [_SIMULATED] * (bool(cfg.get("simulated")) and _SIMULATED not in listed.notes)
    listed.notes += [_PAPER.format(dataset)] * paper + listing.notes
    if not cfg.get("skip_bad"):
        return problems
    listed.notes += [f"Skipped: {problem}" for problem in problems]
    return []


def _store_task(listed: CohortListing, member: Member, channels: list[str] | None = None) -> Task:
    settings = listed.settings(member.dataset) | ({"channels": channels} if channels else {})
    recordings = listed.entries[member.id].recordings
    skip_bad = bool(listed.datasets[member.dataset].get("skip_bad"))
    place = listed.store.place(member.dataset, member.name, recordings, settings)
    return Task(place, recordings, settings, skip_bad)


def _prepare(
    listed: CohortListing, members: list[Member]
) -> tuple[dict[str, tuple[Path, Stored]], list[str]]:
    """Each usable member's folder and entry, by id, and notes on the rest."""
    tasks, jobs = [_store_task(listed, member) for member in members], listed.data.get("jobs")
    outcomes = fill(tasks, jobs)
    notes = _raise_or_note_problems(listed, members, outcomes)
    own = {i: tuple(o.channels) for i, o in enumerate(outcomes) if isinstance(o, Stored)}
    if len(set(own.values())) > 1:  # `native`, and the files differ
        usual = Counter(own.values()).most_common(1)[0][0]
        odd = [index for index, channels in own.items() if channels != usual]
        again = [_store_task(listed, members[index], list(usual)) for index in odd]
        for index, task, outcome in zip(odd, again, fill(again, jobs), strict=True):
            tasks[index], outcomes[index] = task, outcome
        notes = _raise_or_note_problems(listed, members, outcomes)
        notes.append(
            f"These subjects' channels differ from the commonest set, and were aligned to it: "
            f"{', '.join(members[index].id for index in odd)}."
        )
    results = zip(members, tasks, outcomes, strict=True)
    return {m.id: (task.folder, o) for m, task, o in results if isinstance(o, Stored)}, notes


def _raise_or_note_problems(
    listed: CohortListing, members: list[Member], outcomes: list[Outcome], known: Sequence[str] = ()
) -> list[str]:
    """Raise the problems that stop the run, and return notes on those that may be skipped."""
    fatal, notes = list(known), []
    for member, outcome in zip(members, outcomes, strict=True):
        if listed.datasets[member.dataset].get("skip_bad"):
            notes += [f"Skipped ({member.id}): {problem}" for problem in problems_of(outcome)]
        else:
            fatal += problems_of(outcome)
    if fatal:
        raise _refusal(list(dict.fromkeys(fatal)))
    return notes


def _refusal(problems: list[str]) -> EegadError:
    if len(problems) == 1:
        return EegadError(f"{problems[0]}\nTo go on without it, set data.skip_bad=true.")
    lines = "".join(f"\n- {problem}" for problem in problems)
    return EegadError(
        f"The data has {len(problems)} problems:{lines}\n"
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
        labels=stored.labels,
    )
