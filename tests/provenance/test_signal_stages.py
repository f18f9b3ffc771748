"""What reading, preprocessing and features compute, against the values of each stage's version."""

import json
import pkgutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import golden
import miniatures
import mne
import numpy as np
import pytest
import text_exports
import vendor_files
from edf_files import edf
from miniatures import STD, listed, noise, touch
from signals import CHANNELS, SFREQ, eeg, on_cap, raw_of, save

from eegad.datasets import io
from eegad.datasets.formats import format_of, read_recording
from eegad.datasets.io.raws import facts_of
from eegad.datasets.records import Done
from eegad.datasets.simulation import Traits, simulate
from eegad.features.dice import DICEFeatures
from eegad.features.dtca import DTCAFeatures, MeanDPTE
from eegad.features.manual import ManualFeatures
from eegad.features.markers import WindowMarkers
from eegad.features.screening import ScreeningFeatures
from eegad.features.spectral import RelativePower
from eegad.preprocessing.montages import site_positions
from eegad.preprocessing.pipeline import preprocess
from eegad.preprocessing.settings import resolve


def samples(seconds=4, seed=0, sfreq=SFREQ):
    """Simulated EEG in steps of 1/8 µV, so that every machine writes the same files."""
    return np.round(8 * eeg(seconds, seed, sfreq)) / 8


def digest(values):
    """The RMS of an array, and of three sets of random projections, which its signs and order
    change too. None of the four is near zero, where rounding would exceed a relative tolerance."""
    flat = np.arcsinh(np.asarray(values, float).ravel())  # so that large values hide no small ones
    weights = np.random.default_rng(99).normal(size=(3, 8, flat.size)) / np.sqrt(flat.size)
    return np.sqrt([np.mean(flat**2), *((weights @ flat + flat.std()) ** 2).mean(1)])


def by_case(summaries):
    return {f"{case}: {key}": v for case, own in summaries.items() for key, v in own.items()}


def read_summary(raw):
    facts, notes = facts_of(raw), raw.annotations
    marks = zip(notes.onset - raw.first_time, notes.duration, notes.description, strict=True)
    places = np.nan_to_num([channel["loc"][:3] for channel in raw.info["chs"]])
    return {
        "size": [len(raw.ch_names), raw.n_times, raw.info["sfreq"]],
        "samples": digest(raw.get_data() * 1e6),
        "positions": digest(places),
        "channels": " ".join(raw.ch_names),
        "not eeg": " ".join(np.array(raw.ch_names)[np.array(raw.get_channel_types()) != "eeg"]),
        "bad": " ".join(raw.info["bads"]),
        "marks": "; ".join(f"{start:.3f}+{length:.3f} {text}" for start, length, text in marks),
        "marked channels": "; ".join(" ".join(names) for names in notes.ch_names if names),
        "reference": str(facts.reference),
        "units": " ".join(f"{volts:g}" for volts in sorted(set(facts.volts.values()))),
    }


def marked_raw():
    raw = raw_of(samples())
    return raw.set_annotations(mne.Annotations([0.5, 2], [0, 1], ["Eyes closed", "BAD_move"]))


def exported(path):
    raw = marked_raw()
    raw.save(path, verbose="ERROR") if path.suffix == ".fif" else raw.export(path, verbose="ERROR")
    return path


def epochs(path):
    cut = mne.make_fixed_length_epochs(raw_of(samples()), 2, preload=True, verbose="ERROR")
    (cut.save if path.suffix == ".fif" else cut.export)(path, verbose="ERROR")
    return path


def overlapping():
    """Epochs of 2 s, one each second."""
    return np.stack([samples(6)[:, at : at + 400] for at in range(0, 1000, 200)])


def overlapping_fif(path):
    info = mne.create_info(list(CHANNELS), SFREQ, "eeg")
    mne.EpochsArray(overlapping() * 1e-6, info, verbose="ERROR").save(path, verbose="ERROR")
    return path


def paused_edf(path):
    """With a pause, an EEG channel at another rate, a slow signal, and one in mV."""
    rows = [*samples()[:18], samples(sfreq=2 * SFREQ)[18], np.arange(4.0)]
    units = ["mV", *["uV"] * 18, "%"]
    marks = [(0.5, 0, "Eyes closed"), (12.25, 0.5, "BAD_move@@Fz")]
    return edf(path, rows, [*CHANNELS, "SpO2"], units, marks, clock=[0, 1, 12, 13])


def curry(path):
    return vendor_files.curry(path, samples(), site_positions(CHANNELS))


KEPT = [*range(360), *range(396, 800)]
OPTIONS = {"openbci.txt": {"channels": CHANNELS[:8]}, "r.csv.gz": {"sfreq": 128}}
FILES = {
    "edf": {"a.edf": paused_edf, "a.bdf": lambda path: save(path, samples())},
    "eeglab": {
        "a.set": exported,
        "epochs.set": epochs,
        "fdt.set": lambda path: vendor_files.set_with_fdt(path, samples(), ref="Cz"),
        "rejected.set": lambda path: vendor_files.epoched_set(
            path, overlapping(), reject={"rejmanual": [0, 0, 1, 0, 0]}
        ),
    },
    "brainvision": {
        "a.vhdr": exported,
        "ansi.vhdr": lambda path: vendor_files.brainvision(
            path,
            samples(),
            markers=[("New Segment", "", 300), ("Comment", "geöffnet", 400)],
            encoding="cp1252",
        ),
    },
    "fif": {"a_raw.fif": exported, "a-epo.fif": epochs, "overlapping-epo.fif": overlapping_fif},
    "nihon_kohden": {"a.EEG": lambda path: vendor_files.nihon_kohden(path, samples())},
    "ant": {"a.cnt": lambda path: vendor_files.ant(path, samples(), triggers=[(300, "__")])},
    "neuroscan": {
        "16.cnt": lambda path: vendor_files.neuroscan(path, samples()),
        "32.cnt": lambda path: vendor_files.neuroscan(path, samples(), width=4, claimed=77),
        "blocks.cnt": lambda path: vendor_files.neuroscan(
            path, samples(), layout=(3, 8, 8), tail=bytes(38_000), events=[(400, 0xE)]
        ),
    },
    "egi": {
        "floats.raw": lambda path: vendor_files.egi_raw(path, samples()),
        "counts.raw": lambda path: vendor_files.egi_raw(path, samples(), counts=True),
        "paused.raw": lambda path: vendor_files.egi_raw(path, samples(), pause_at=300),
        "a.mff": lambda path: vendor_files.mff(path, noise(0, 400, 33), "HydroCel GSN 32 1.0"),
    },
    "curry": {"a.cdt": curry, "b.dat": curry},
    "xdf": {
        "a.xdf": lambda path: vendor_files.xdf(path, samples(), [(1, "Eyes open")], 400),
        "slow.xdf": lambda path: vendor_files.xdf(path, samples(), nominal=100),
    },
    "micromed": {"a.TRC": lambda path: vendor_files.micromed(path, samples(), [(99, "HV")], 400)},
    "other": {
        "a.lay": lambda path: vendor_files.persyst(path, samples(), pause_at=400),
        "a.gdf": lambda path: vendor_files.gdf(path, samples(), [(300, 0x7FFE)]),
    },
    "text": {
        "emotiv.csv": lambda path: text_exports.emotiv(path, samples()[:14], KEPT, range(40, 50)),
        "muse.csv": lambda path: text_exports.muse(path, samples()[:4], KEPT, jitter=0.01),
        "openbci.txt": lambda path: text_exports.openbci(path, samples()[:8], KEPT),
        "r.csv.gz": lambda path: text_exports.from_r(path, samples()[:14], KEPT),
    },
}


@pytest.mark.parametrize("name", FILES)
def test_reading_a_format(tmp_path, name):
    paths = [write(tmp_path / file) for file, write in FILES[name].items()]
    assert {format_of(path) for path in paths} == {name}
    summaries = {
        path.name: read_summary(read_recording(path, **OPTIONS.get(path.name, {})))
        for path in paths
    }
    golden.check(f"reading/{name}", by_case(summaries))


def test_every_format_is_a_stage():
    assert {module.name for module in pkgutil.iter_modules(io.__path__)} == {
        *FILES,
        "checks",
        "epochs",
        "raws",
    }


def test_companions_and_unknown_files_have_no_format(tmp_path):
    header = save(tmp_path / "a.vhdr", samples())
    others = [header.with_suffix(".eeg"), header.with_suffix(".vmrk"), tmp_path]
    others += [touch(tmp_path / name, "text") for name in ("b.dat", "b.txt")]
    assert [format_of(path) for path in others] == [None] * 5


def test_a_format_is_named_without_mne_and_read_without_the_others(tmp_path):
    script = """
import sys
from pathlib import Path
import eegad.datasets.bids, eegad.datasets.own_files, eegad.preprocessing.settings
from eegad.datasets.formats import format_of, read_recording
print(format_of(Path(sys.argv[1])), "mne" in sys.modules)
read_recording(sys.argv[1])
print(*sorted(m.rpartition(".")[2] for m in sys.modules if m.startswith("eegad.datasets.io.")))
"""
    path = vendor_files.neuroscan(tmp_path / "a.cnt", samples())
    output = subprocess.check_output([sys.executable, "-c", script, path], text=True)
    assert output.splitlines() == ["neuroscan False", "checks neuroscan raws"]


def apava(root):
    miniatures.write_apava(root / "preproctrials01.mat", [noise(0), noise(1)], STD)
    return [listed("apava", root)]


def caueeg(root):
    touch(root / "annotation.json", json.dumps({"data": [{"serial": 1, "symptom": ["mci"]}]}))
    events = [[100, "Eyes Open"], [600, "Paused"], [800, "Recording Resumed"], [1300, "Move"]]
    touch(root / "event/00001.json", json.dumps(events))
    padded = np.pad(noise(0, 1800), ((0, 0), (0, 200)))
    miniatures.write_edf(root / "signal/edf/00001.edf", padded, sfreq=200)
    return [listed("caueeg", root)]


def florida(root):
    miniatures.write_adfsu(root / "adfsu/AD/Eyes_closed/Paciente1", noise(0))
    miniatures.write_adsz(root / "adsz/AD/ec0101.out", noise(1))
    return [listed(name, root / name) for name in ("adfsu", "adsz")]


def padic(root):
    miniatures.write_padic(root / "alz_c1_new.mat", "alz_r", [[("a", 500, noise(0))]])
    return [listed("padic", root, channel_order="standard")]


def processed(root):
    """Overlapping windows in µV in one layout, and with a break and in volts in the other."""
    windows = miniatures.windowed(noise(0, 512), 128, 64)
    features = miniatures.write_features(root / "a/ADFSU", {1: 1}, lambda number: windows)
    flat, kept = root / "b/ADFSU", np.delete(windows, 3, axis=0) * 1e-6
    kept.astype("<f4").tofile(touch(flat / "X.dat"))
    np.array([[1, 1, 128]] * len(kept), "<f4").tofile(flat / "y.dat")
    touch(flat / "meta.json", json.dumps({"N": len(kept), "T": 128, "C": 19, "STEP": 64}))
    return [listed("processed", folder) for folder in (features, flat)]


def sidecars(root):
    names = [f"E{number}" for number in range(1, 20)]
    stem = root / "sub-1/eeg/sub-1_task-rest"
    edf(Path(f"{stem}_eeg.edf"), samples(), names)
    places = zip(names, site_positions(CHANNELS).round(4), strict=True)
    files = {
        "channels.tsv": "name\ttype\tstatus\nE1\tEOG\tgood\nEEG E2-REF\tEEG\tbad",
        "events.tsv": "onset\tduration\tvalue\tchannel\n101\t0\tEC\tn/a\n401\t100\tBAD\tE3",
        "eeg.json": json.dumps({"EEGReference": "placed on Cz"}),
        "electrodes.tsv": "name\tx\ty\tz"
        + "".join(f"\n{n}\t{x}\t{y}\t{z}" for n, (x, y, z) in places),
        "coordsystem.json": json.dumps({"EEGCoordinateSystem": "EEGLAB"}),
    }
    for kind, text in files.items():
        touch(Path(f"{stem}_{kind}"), text)
    return [listed("bids", root)]


def tdbrain(root):
    touch(root / "TDBRAIN_participants_V2.tsv", "participants_ID\tindication\nsub-1\tHealthy")
    path = touch(root / "sub-1/ses-1/eeg/sub-1_ses-1_task-restEC_eeg.csv")
    header = ",".join([*STD, "VPVA", "Mass"])
    np.savetxt(path, noise(0, 500, 21).T, "%.3f", ",", header=header, comments="")
    return [listed("tdbrain", root)]


@pytest.mark.parametrize("write", [apava, caueeg, florida, padic, processed, sidecars, tdbrain])
def test_reading_a_dataset_with_its_own_loader(tmp_path, write):
    recordings = [listing.entries[0].recordings[0] for listing in write(tmp_path)]
    assert {r.load.func.__module__ for r in recordings} == {f"eegad.datasets.{write.__name__}"}
    summaries = {number: read_summary(r.load()) for number, r in enumerate(recordings, 1)}
    golden.check(f"reading/{write.__name__}", by_case(summaries))


def cleaned_summary(cleaned):
    numbers = {k: v for k, v in cleaned.quality.items() if isinstance(v, float)}
    others = {k: v for k, v in cleaned.quality.items() if k not in numbers}
    return {
        "signal": digest(cleaned.signal),
        "size": [*cleaned.signal.shape, cleaned.sfreq],
        "channels": " ".join(cleaned.channels),
        "timeline": json.dumps([cleaned.segments, cleaned.boundaries]),
        "checksum": cleaned.checksum,
        "measures": [numbers[key] for key in sorted(numbers)],
        "steps": json.dumps(others, sort_keys=True),
    }


def clinical_raw():
    """Against Cz, which is absent, with a dead channel, a dropout and a technician's marks."""
    signal = samples(40)
    signal -= signal[CHANNELS.index("Cz")]
    signal[CHANNELS.index("P3")], signal[:, 3000:3100] = 0, 0
    rows = [row for row, name in enumerate(CHANNELS) if name != "Cz"]
    raw = raw_of(signal[rows], [f"EEG {CHANNELS[row]}-Cz" for row in rows])
    marks = [(0, 2, "Calibration"), (2, 0, "Eyes closed"), (8, 1, "BAD_move"), (12, 0, "boundary")]
    marks += [(18, 0, "EDGE"), (22, 0, "Augen auf"), (26, 0, "EC"), (34, 0, "Photic 10 Hz")]
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))


def remarked_raw():
    """Clipped, with remarks, a break, and a Cz that is known only by its position."""
    raw = raw_of(samples(8).clip(-25, 25)).set_montage("colin27_1005", match_case=False)
    marks = [(0, 0, "Eyes closed"), (1, 0, "can't sleep"), (3, 0, "discontinuity")]
    marks += [(6, 0, "start steady state eo")]
    raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))
    return raw.rename_channels({"Cz": "Z32"})


def bipolar_raw():
    """A chain through all sites, in a unit that is wrong by a factor of 1,000."""
    labels = [f"{a}-{b}" for a, b in pairwise(CHANNELS)]
    return raw_of(-1000 * np.diff(samples(8), axis=0), labels)


def measured_cap_raw():
    """Electrodes with unknown names, at positions that were measured."""
    _, positions, signal = on_cap("GSN-HydroCel-64_1.0", 4)
    positions += np.random.default_rng(0).normal(0, 0.002, positions.shape)
    names = [f"S{number}" for number in range(len(signal))]
    cap = mne.channels.make_dig_montage(
        dict(zip(names, positions, strict=True)), coord_frame="head"
    )
    return raw_of(np.round(signal), names).set_montage(cap)


def test_preprocessing():
    names, _, signal = on_cap("GSN-HydroCel-129", 4)
    net = raw_of(np.round(signal - signal[-1])[:-1], names[:-1])
    narrow = {"l_freq": 8, "h_freq": 12, "transition": 1, "reference": None, "sfreq": 100}
    cases = {
        "default": (raw_of(samples(8, sfreq=500), sfreq=500), {}, Done()),
        "notch": (raw_of(samples(8)), {"h_freq": None, "sfreq": 256}, Done(l_freq=1)),
        "narrow": (raw_of(samples(8)), narrow | {"channels": ["O1", "Oz", "T7"]}, Done()),
        "clinical": (clinical_raw(), {"state": "closed"}, Done()),
        "bipolar": (bipolar_raw(), {}, Done()),
        "net": (net, {"montage": "GSN-HydroCel-128"}, Done()),
        "measured": (measured_cap_raw(), {"nose": "front"}, Done()),
    }
    results = {
        case: preprocess(raw, settings | {"ica": False}, done)
        for case, (raw, settings, done) in cases.items()
    }
    assert results["notch"].quality["notch"] == 50
    assert results["clinical"].quality["interpolated"] == ["P3"]
    assert results["clinical"].quality["recovered_reference"] == "Cz"
    summaries = {case: cleaned_summary(cleaned) for case, cleaned in results.items()}
    defaults = json.dumps(resolve({}), sort_keys=True)
    signals = {case: {"signal": summary.pop("signal")} for case, summary in summaries.items()}
    summaries["remarks"] = cleaned_summary(preprocess(remarked_raw(), {"ica": False}))
    del summaries["remarks"]["signal"]
    golden.check("reading/inspection", by_case(summaries))
    golden.check("preprocessing", {"defaults": defaults} | by_case(signals))


def test_ica():
    """ICA amplifies rounding, so only what it removes and the amplitudes left are compared."""
    cleaned = preprocess(raw_of(simulate(Traits(), 40, SFREQ, seed=0)), {})
    assert cleaned.quality["ica"] == "fitted"
    summary = {"removed": cleaned.quality["component_kinds"], "left": cleaned.signal.std(1)}
    golden.check("preprocessing:ica", summary, rtol=0.02)


EXTRACTORS = {
    "dice": {"default": DICEFeatures(128)},
    "dtca": {
        "default": DTCAFeatures(128, (0, 9, 17)),
        "mirrored": DTCAFeatures(128, (17, 0, 9), mirrored=True),
        "mean": MeanDPTE(128),
    },
    "manual": {"default": ManualFeatures(128), "unscaled": ManualFeatures(128, zscore=False)},
    "markers": {"default": WindowMarkers(128, CHANNELS), "set 2": WindowMarkers(128, CHANNELS, 2)},
    "screening": {"default": ScreeningFeatures(128, CHANNELS)},
    "spectral": {"default": RelativePower(128), "narrow": RelativePower(128, 4, 13)},
}


def feature_summary(extractor):
    windows = np.stack([samples(15, seed, 128) for seed in (0, 1)]).astype(np.float32)
    rows = extractor(windows)
    return {"shape": rows.shape, "rows": digest(rows)}


@pytest.mark.parametrize("module", EXTRACTORS)
def test_features(module, monkeypatch):
    # The screener seeds its distortion with the bytes of an FFT, whose last bits vary by machine.
    monkeypatch.setattr("eegad.features.screening.zlib", SimpleNamespace(crc32=len))
    extractors = EXTRACTORS[module]
    assert {type(e).__module__ for e in extractors.values()} == {f"eegad.features.{module}"}
    summaries = {case: feature_summary(extractor) for case, extractor in extractors.items()}
    golden.check(f"features/{module}", by_case(summaries))
