import json
from itertools import pairwise

import mne
import numpy as np
import pytest
from miniatures import listed, touch
from scipy.io import savemat
from signals import CHANNELS, SFREQ, aligned, eeg, on_cap, raw_of, save

from eegad.datasets.formats import read_recording
from eegad.errors import EegadError
from eegad.preprocessing.geometry import DOUBTFUL
from eegad.preprocessing.montages import site_directions
from eegad.preprocessing.pipeline import preprocess

_, POSITIONS, SIGNAL = on_cap("easycap-M10")
LABELS = [f"E{number}" for number in range(1, 62)]
RIGHT, FRONT, UP = POSITIONS.T
# The columns X and Y of a .set file, by its `nosedir`.
AXES = {"+X": (FRONT, -RIGHT), "+Y": (RIGHT, FRONT), "-X": (-FRONT, RIGHT), "-Y": (-RIGHT, -FRONT)}


def placed(positions, signal=SIGNAL, labels=LABELS):
    places = dict(zip(labels, positions, strict=True))
    montage = mne.channels.make_dig_montage(places, coord_frame="head")
    return raw_of(signal, labels).set_montage(montage, verbose="ERROR")


def eeglab(path, axes, nosedir):
    columns = [np.array(LABELS, object), *(1000 * axis for axis in (*axes, UP))]
    fields = {"data": SIGNAL, "chanlocs": np.rec.fromarrays(columns, names="labels,X,Y,Z")}
    fields |= {"nbchan": 61, "pnts": 1600, "trials": 1, "srate": SFREQ, "xmin": 0, "event": []}
    savemat(path, fields | {"chaninfo": {"nosedir": nosedir}})
    return read_recording(path)


@pytest.fixture(scope="module")
def expected():
    cleaned = aligned(placed(POSITIONS))
    assert np.corrcoef(cleaned.signal.ravel(), eeg().ravel())[0, 1] > 0.95
    by_name = aligned(raw_of(SIGNAL, LABELS), montage="easycap-M10")
    assert by_name.quality["matched"] == cleaned.quality["matched"]
    return cleaned.quality["matched"]


@pytest.mark.parametrize("nosedir", AXES)
def test_eeglabs_nosedir_is_honoured(tmp_path, expected, nosedir):
    cleaned = aligned(eeglab(tmp_path / "a.set", AXES[nosedir], nosedir))
    assert (cleaned.quality["matched"], cleaned.warnings) == (expected, [])


@pytest.mark.parametrize(("truly", "nose"), [("+Y", "left"), ("-X", "back"), ("-Y", "right")])
def test_an_unstated_turn_is_refused_and_the_suggested_option_undoes_it(
    tmp_path, expected, truly, nose
):
    raw = eeglab(tmp_path / "a.set", AXES[truly], "+X")
    with pytest.raises(EegadError, match=rf"axis convention.*data\.preprocessing\.nose={nose}"):
        aligned(raw)
    assert aligned(raw, nose=nose).quality["matched"] == expected


@pytest.mark.parametrize(
    ("positions", "reason"),
    [
        (POSITIONS[:, [0, 2, 1]], "top of the head"),
        (POSITIONS * [1, 1, -1], "top of the head"),
        (POSITIONS[:, [1, 0, 2]], "not symmetric"),
        (POSITIONS * [1, -1, 1], "alpha rhythm"),
        (np.random.default_rng(0).permutation(POSITIONS), "neighbouring electrodes"),
        (POSITIONS * [1, 1, 0], "gives no positions"),
    ],
)
def test_positions_that_cannot_be_right_are_refused(positions, reason):
    with pytest.raises(EegadError, match=reason):
        aligned(placed(positions))


def test_the_signal_decides_for_a_cap_that_looks_alike_from_every_side():
    _, positions, signal = on_cap("biosemi64")
    labels = [f"E{number}" for number in range(101, 165)]
    positions = positions + np.random.default_rng(0).normal(0, 0.003, positions.shape)
    assert not aligned(placed(positions, signal, labels)).warnings
    with pytest.raises(EegadError, match="shows its front"):
        aligned(placed(positions[:, [1, 0, 2]], signal, labels))


@pytest.mark.parametrize(
    ("system", "columns"),
    [
        ({"EEGCoordinateSystem": "CapTrak"}, (RIGHT, FRONT, UP)),
        ({"EEGCoordinateSystem": "EEGLAB"}, (FRONT, -RIGHT, UP)),
        ({"EEGCoordinateSystemDescription": "LPS orientation"}, (-RIGHT, -FRONT, UP)),
    ],
)
def test_the_coordinate_system_of_bids_is_honoured(tmp_path, expected, system, columns):
    folder = save(tmp_path / "sub-1/eeg/sub-1_task-rest_eeg.edf", SIGNAL, LABELS).parent
    rows = ["\t".join(map(str, row)) for row in zip(LABELS, *columns, strict=True)]
    touch(folder / "sub-1_space-Other_electrodes.tsv", "\n".join(["name\tx\ty\tz", *rows]))
    touch(folder / "sub-1_space-Other_coordsystem.json", json.dumps(system))
    (recording,) = listed("bids", tmp_path).entries[0].recordings
    assert aligned(recording.load()).quality["matched"] == expected


@pytest.mark.parametrize("net", ["32", "65_1.0", "129", "257"])
def test_each_hydrocel_table_is_symmetric_and_near_the_sites_in_any_axes(net):
    labels, positions, signal = on_cap(f"GSN-HydroCel-{net}", 2)
    cleaned = aligned(placed(positions[:, [2, 0, 1]], signal, labels))
    matched = dict(pair.split("=") for pair in cleaned.quality["matched"])
    places = positions[[labels.index(matched[site]) for site in CHANNELS]]
    mirrored = [CHANNELS.index(s) for s in "Fp2 Fp1 F8 F4 Fz F3 F7 T4 C4 Cz C3 T3".split()]  # noqa: SIM905
    mirrored += [CHANNELS.index(s) for s in ("T6", "P4", "Pz", "P3", "T5", "O2", "O1")]
    np.testing.assert_allclose(places[mirrored] * [-1, 1, 1], places, atol=0.002)
    centred = places - places.mean(0)
    template = site_directions(CHANNELS) - site_directions(CHANNELS).mean(0)
    assert np.corrcoef(centred.ravel(), template.ravel())[0, 1] > 0.96


def test_egis_table_is_used_and_a_lost_electrode_is_interpolated():
    labels, _, signal = on_cap("GSN-HydroCel-128", 2)
    raw = raw_of(signal, [f"EEG {label[1:]}" for label in labels]).drop_channels("EEG 70")
    quality = aligned(raw, montage="GSN-HydroCel-128").quality
    table = {"Fp1": 22, "Fp2": 9, "F7": 33, "F8": 122, "T3": 45, "T4": 108, "T5": 58, "T6": 96}
    assert {f"{site}=EEG {n}" for site, n in (table | {"P3": 52, "P4": 92}).items()} <= {
        *quality["matched"]
    }
    assert quality["interpolated"] == ["Cz", "O1"]
    with pytest.raises(EegadError, match="numbered as those of GSN-HydroCel-129"):
        aligned(raw, montage="GSN-HydroCel-256")


def test_signals_that_do_not_fit_a_named_cap_get_a_warning():
    labels, _, signal = on_cap("biosemi128", 4)
    assert not aligned(raw_of(signal, labels)).warnings
    cleaned = aligned(raw_of(np.random.default_rng(0).permutation(signal), labels))
    assert (cleaned.warnings, cleaned.quality["positions"]) == ([DOUBTFUL], "doubtful")


@pytest.mark.parametrize(("letters", "size"), [("ABCD", 16), ("ABCDEFGH", 8), ("CFIOPT", 11)])
def test_numbered_banks_are_not_sites(tmp_path, expected, letters, size):
    labels = [f"{letter}{number}" for letter in letters for number in range(1, size + 1)][:61]
    raw = raw_of(SIGNAL, labels)
    with pytest.raises(EegadError, match=r"not named after 10-20 sites.*montage"):
        aligned(raw)
    rows = (f"{label} {x} {y} {z}" for label, (x, y, z) in zip(labels, POSITIONS, strict=True))
    given = aligned(raw, montage=str(touch(tmp_path / "cap.sfp", "\n".join(rows))))
    np.testing.assert_allclose(given.signal, aligned(placed(POSITIONS)).signal, atol=1e-3)


def test_a_few_channels_without_positions_do_not_turn_ica_off():
    signal = eeg(30)
    extra = signal[[2, 6]] + np.random.default_rng(0).normal(0, 3, (2, signal.shape[1]))
    raw = raw_of(np.vstack([signal, extra]), [*CHANNELS, "T1", "T2"])
    cleaned = preprocess(raw, {"channels": "native"})
    assert cleaned.channels[-2:] == ["T1", "T2"] and "eye" in cleaned.quality["component_kinds"]


def against(site):
    return eeg() - eeg()[CHANNELS.index(site)]


@pytest.mark.parametrize("site", ["Cz", "Fz", "Pz", "C3"])
def test_a_flat_reference_is_recovered_exactly(site):
    cleaned = aligned(raw_of(against(site) + 0.02), reference="average")
    np.testing.assert_allclose(cleaned.signal, eeg() - eeg().mean(0), atol=0.03)
    found = [cleaned.quality[key] for key in ("recovered_reference", "interpolated", "dead")]
    assert found == [site, [], []]


@pytest.mark.parametrize(
    ("site", "suffix", "option"), [("Cz", "", "auto"), ("F4", "-F4", "auto"), ("T5", "", "P7")]
)
def test_an_absent_reference_is_found_by_signal_label_or_option(site, suffix, option):
    raw = raw_of(against(site), [name + suffix for name in CHANNELS]).drop_channels(site + suffix)
    cleaned = aligned(raw, recorded_reference=option)
    np.testing.assert_allclose(cleaned.signal, against(site), atol=1e-3)
    assert aligned(raw, recorded_reference=None).quality["interpolated"] == [site]


def test_the_reference_that_bids_states_is_used_unless_the_data_was_averaged(tmp_path):
    rows = [row for row, name in enumerate(CHANNELS) if name != "O1"]
    touch(tmp_path / "task-rest_eeg.json", '{"EEGReference": "placed on O1"}')
    signal = against("O1")[rows]
    for number, stored in enumerate([signal, signal - signal.mean(0)]):
        path = tmp_path / f"sub-{number}/eeg/sub-{number}_task-rest_eeg.edf"
        save(path, stored, [CHANNELS[row] for row in rows])
    loaded = [entry.recordings[0].load() for entry in listed("bids", tmp_path).entries]
    assert [aligned(raw).quality["interpolated"] for raw in loaded] == [[], ["O1"]]


@pytest.mark.parametrize("signal", [eeg(), eeg() - eeg().mean(0), against("Pz")])
def test_a_dead_cz_is_not_taken_for_the_reference(signal):
    signal = signal.copy()
    signal[CHANNELS.index("Cz")] = 0
    assert aligned(raw_of(signal)).quality["interpolated"] == ["Cz"]


def test_an_absent_reference_is_found_beside_a_dead_channel():
    signal = against("Cz")
    signal[CHANNELS.index("F3")] = 0
    quality = aligned(raw_of(signal).drop_channels("Cz")).quality
    assert (quality["recovered_reference"], quality["interpolated"]) == ("Cz", ["F3"])


BANANA = ["Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"]


def bipolar(chains, label="{}-{}"):
    signals = dict(zip([*CHANNELS, "A1", "A2"], [*eeg(), *eeg(seed=1)[:2]], strict=True))
    pairs = [pair for chain in chains for pair in pairwise(chain.split())]
    rows = np.array([signals[a] - signals[b] for a, b in pairs])
    return raw_of(rows, [label.format(*pair) for pair in pairs])


@pytest.mark.parametrize(
    ("chains", "label"),
    [
        ([*BANANA, "C3 Cz C4"], "{}-{}"),
        ([*BANANA, "A1 T3 C3 Cz C4 T4 A2"], "EEG {} - {}"),
        ([*BANANA, "F3 Fz F4", "A1 A2"], "{}{}"),
        ([f"{s} {'A2' if s[-1] in '2468' else 'A1'}" for s in CHANNELS] + ["A2 A1"], "{}-{}"),
    ],
)
def test_connected_chains_are_solved_to_the_average_reference(chains, label):
    cleaned = aligned(bipolar(chains, label))
    np.testing.assert_allclose(cleaned.signal, eeg() - eeg().mean(0), atol=1e-3)
    assert (cleaned.quality["interpolated"], cleaned.warnings) == ([], [])


def test_a_loop_survives_a_dead_derivation_and_a_lone_link_does_not():
    raw = bipolar([*BANANA, "C3 Cz C4"])
    raw.info["bads"] = ["F7-T3"]
    np.testing.assert_allclose(aligned(raw).signal, eeg() - eeg().mean(0), atol=1e-3)
    raw.info["bads"] = ["Cz-C4"]
    with pytest.raises(EegadError, match="do not connect without the unusable Cz-C4"):
        aligned(raw)
    with pytest.raises(EegadError, match=r"do not connect \(.*Fz Cz Pz\)"):
        aligned(bipolar(BANANA))


def test_two_references_without_a_link_get_a_warning():
    raw = bipolar([f"{s} {'A2' if s[-1] in '2468' else 'A1'}" for s in CHANNELS])
    assert "different references (A1, A2)" in aligned(raw).warnings[0]
