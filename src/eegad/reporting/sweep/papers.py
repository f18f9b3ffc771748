"""The subject-level macro F1 that each paper reports, in percent."""

import re
from typing import NamedTuple

from eegad.reporting.run import Run

_AD, _FTD, _DEM = "AD HC", "FTD HC", "DEM HC"

# By paper: the split that follows its protocol, its tasks, and each model's figure for each task.
_PAPERS: dict[str, tuple[str, list[tuple[str, str]], dict[str, list[float]]]] = {
    "ADformer": (
        "mccv",
        [
            ("adftd", _AD),
            ("cnbpm", _AD),
            ("padic", _AD),
            ("caueeg", _DEM),
            ("adftd", "AD FTD HC"),
            ("cnbpm", "AD HC MCI"),
            ("padic", "AD DEP HC MCI SCZ"),
            ("caueeg", "DEM HC MCI"),
        ],
        {
            "adformer": [92.82, 89.83, 67.99, 84.42, 74.55, 65.88, 33.34, 59.12],
            "biot": [89.83, 82.80, 65.72, 82.12, 72.43, 57.17, 28.26, 55.28],
            "eegconformer": [91.35, 87.64, 60.00, 84.22, 72.77, 63.58, 26.76, 58.54],
            "eeginception": [91.34, 86.63, 64.43, 82.72, 71.14, 60.09, 24.83, 56.49],
            "eegnet": [78.04, 78.34, 61.83, 75.87, 49.42, 52.70, 18.81, 48.66],
            "manualfeature": [80.33, 69.97, 59.18, 79.39, 53.35, 51.75, 21.68, 45.62],
            "medformer": [89.86, 85.08, 66.95, 81.60, 69.72, 62.00, 29.16, 56.45],
            "medgnn": [89.92, 86.89, 61.28, 82.69, 66.06, 64.31, 26.99, 55.99],
            "tst": [85.52, 84.39, 64.71, 82.14, 68.16, 58.39, 31.28, 57.08],
        },
    ),
    "LEAD": (
        "fixed",
        [("adftd", _AD), ("brainlat", _AD), ("cnbpm", _AD)],
        {
            "LEAD-Base": [79.96, 89.98, 100.0],
            "LEAD-Sup": [91.34, 78.46, 95.38],
            "LEAD-Vanilla": [82.81, 75.39, 94.59],
            "biot": [84.44, 63.38, 88.33],
            "eeg2rep": [75.59, 78.07, 89.21],
            "eegconformer": [76.86, 63.40, 92.26],
            "eegpt": [72.73, 66.67, 61.08],
            "labram": [72.73, 66.67, 69.69],
            "medformer": [78.46, 73.51, 92.26],
            "tcn": [81.36, 75.57, 96.15],
            "timesnet": [81.05, 76.23, 86.12],
            "ts2vec": [78.46, 84.26, 89.09],
            "tst": [74.00, 72.82, 90.73],
        },
    ),
    "MTDNet": (  # by majority vote
        "published",
        [("adftd", _AD), ("adftd", "AD FTD HC"), ("adsz", _AD), ("apava", _AD), ("brainlat", _AD)],
        {
            "crossformer": [79.91, 44.08, 100.0, 73.33, 57.23],
            "itransformer": [82.64, 46.49, 100.0, 73.33, 63.06],
            "lcadnet": [67.63, 57.37, 93.94, 78.67, 48.84],
            "medformer": [75.35, 52.75, 95.96, 73.33, 67.08],
            "mtdnet": [86.99, 47.75, 100.0, 100.0, 71.78],
            "timesnet": [63.88, 52.13, 62.98, 78.67, 67.01],
        },
    ),
    "DTCA-Net": (
        "kfold",
        [("adftd", _AD), ("adftd", _FTD)],
        {"dtca": [84.92, 66.56], "dicenet": [84.1, 62.3]},
    ),
}


class Published(NamedTuple):
    f1: float
    source: str

    def __str__(self) -> str:
        return f"{self.f1:.3f} ({self.source})"


def published(run: Run, dataset: str) -> Published | None:
    """The figure for the run's model and classes on `dataset`, as a fraction. Of several papers,
    the one whose split the run uses is preferred."""
    if run.info.get("simulated") or run.info.get("kind") != "train":
        return None
    name = str(run.info.get("model"))
    base = name.removesuffix("_small")
    model = {"transformer": "tst", "lead": _lead_variant(run)}.get(base, base)
    task = re.sub(r"[-_]", "", dataset), " ".join(sorted(run.classes))
    found = [
        (split != run.info.get("split"), paper, figures[model][tasks.index(task)])
        for paper, (split, tasks, figures) in _PAPERS.items()
        if task in tasks and model in figures
    ]
    if not found:
        return None
    _, paper, percent = min(found)
    source = f"paper's {model}" if base == "lead" else f"{paper} paper"
    return Published(round(percent / 100, 4), source + ", full size" * (name != base))


def _lead_variant(run: Run) -> str:
    if run.config.get("pretrained") or run.config.get("pretraining", {}).get("objective"):
        return "LEAD-Base"
    return "LEAD-Sup" if len(run.datasets) > 1 else "LEAD-Vanilla"
