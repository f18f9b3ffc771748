"""Run folders with chosen decisions, written without training."""

import numpy as np
import yaml
from sklearn.metrics import accuracy_score, f1_score

from eegad.provenance.hashes import digest
from eegad.storage.files import write_csv, write_json, write_text


def make_run(
    folder,
    *,
    model="net",
    seed=41,
    wrong=(),
    tested=None,
    people=20,
    classes=("HC", "AD"),
    repeats=1,
    folds=1,
    epochs=3,
    data="clinic",
    split="fixed",
    config=None,
    overrides=(),
    metrics=None,
    val=None,
    **info,
):
    """Subject `i` has class `i % len(classes)`. Those in `wrong` get the next class. `tested` is
    who is tested, by default everyone; `config` holds dotted keys. `val` is the validation
    subject F1 or a dict of validation scores, or a list with one of those per fold."""
    tested, k = list(range(people) if tested is None else tested), len(classes)
    labels = [i % k for i in tested]
    predicted = [(i + (i in wrong)) % k for i in tested]
    rows = []
    for repeat in range(repeats):
        for place, (i, label, decided) in enumerate(zip(tested, labels, predicted, strict=True)):
            votes = np.full(k, 1 + i % 7)
            votes[decided] = 10
            rows.append(
                {"dataset": data, "subject": f"s{i:02d}", "repeat": repeat, "fold": place % folds}
                | {"label": classes[label], "predicted": classes[decided], "n_windows": votes.sum()}
                | {f"p_{c}": v / votes.sum() for c, v in zip(classes, votes, strict=True)}
                | {f"votes_{c}": v for c, v in zip(classes, votes, strict=True)}
            )
    places = [(repeat, fold) for repeat in range(repeats) for fold in range(folds)]
    rest = [f"s{i:02d}" for i in range(people) if i not in tested]
    tests = [[r["subject"] for r in rows if (r["repeat"], r["fold"]) == p] for p in places]
    write_json(folder / "split.json", [{"train": rest, "val": [], "test": t} for t in tests])
    scores = {}
    if rows:
        write_csv(folder / "subjects.csv", rows)
        scores["test/subject_f1"] = f1_score(labels, predicted, average="macro")
        scores["test/subject_accuracy"] = accuracy_score(labels, predicted)
    write_json(folder / "metrics.json", scores | (metrics or {}))

    records = []
    for position, (repeat, fold) in enumerate(places):
        name = "." if len(places) == 1 else f"fold-{position:02d}"
        records.append({"folder": name, "repeat": repeat, "fold": fold, "epochs": epochs})
        records[-1] |= {"summary": {"gate": 0.25 + position / 100}}
        own = val[position] if isinstance(val, list) else val
        own = {"subject_f1": own} if isinstance(own, int | float) else own or {}
        records[-1]["scores"] = {f"val/{name}": value for name, value in own.items()}
        curve = [
            {"epoch": e, "train/loss": 1 / (e + 1), "val/subject_f1": e / (e + position + 1)}
            for e in range(epochs)
        ]
        if curve:
            write_csv(folder / name / "history.csv", curve)

    flat = {"seed": seed, "model.name": model, "data.name": data, "split.name": split}
    flat |= {"data.overlap": 0.5, "data.preprocessing.sfreq": 128.0, **(config or {})}
    write_text(folder / "config.yaml", yaml.safe_dump(_nested(flat)))
    record = {"format": 1, "kind": "train", "status": "finished", "overrides": list(overrides)}
    record |= {"model": model, "data": data, "split": split, "seed": seed, "folds": records}
    record |= {"classes": list(classes), "positive": classes[1], "simulated": False}
    record |= {"parameters": 1000 * len(model), "train_seconds": 2.5}
    record |= {"data_fingerprint": digest([data, flat["data.preprocessing.sfreq"]])}
    write_json(folder / "run.json", record | info)
    return folder


def _nested(flat):
    nested = {}
    for key, value in flat.items():
        *parents, last = key.split(".")
        place = nested
        for parent in parents:
            place = place.setdefault(parent, {})
        place[last] = value
    return nested
