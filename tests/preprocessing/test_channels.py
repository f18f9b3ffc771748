from itertools import pairwise

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import CHANNELS, SFREQ, aligned, eeg, raw_of

from eegad.errors import EegadError
from eegad.preprocessing import names
from eegad.preprocessing.montages import site_positions

CHAINS = ["Fp1", "F7", "T3", "T5", "O1"], ["Fp2", "F8", "T4", "T6", "O2"], ["Fz", "Cz", "Pz"]
BANANA = [f"{a}-{b}" for chain in CHAINS for a, b in pairwise(chain)]


def noise(count):
    return np.random.default_rng(0).normal(0, 20, (count, 2 * SFREQ))


@given(
    site=st.sampled_from(CHANNELS),
    prefix=st.sampled_from(["", "EEG ", "EEG", "eeg_", "POL ", " ", "12 "]),
    case=st.sampled_from([str.upper, str.lower, str]),
    suffix=st.sampled_from(["", ".", "..", "-REF", "-LE", "-AVG", "-A1", " - M2", "_ref", ":G2"]),
)
def test_a_site_is_recognised_in_any_spelling(site, prefix, case, suffix):
    label = prefix + case(site) + suffix
    assert names.is_eeg(label) and names.sites([label]) == {0: site}


def test_only_a_shared_scalp_reference_counts_as_referential():
    assert names.sites(["F3-Cz", "F4-Cz", "A2-A1"]) == {0: "F3", 1: "F4"}
    assert names.sites(["F3", "F4", "Fp1-Fp2"]) == {0: "F3", 1: "F4"}
    with pytest.raises(EegadError, match=r"bipolar.*common reference"):
        aligned(raw_of(noise(10), BANANA))
    assert aligned(raw_of(noise(10), BANANA), channels="native").channels == BANANA


@pytest.mark.parametrize("fault", ["missing", "flat", "dead", "nan", "marked"])
def test_a_lost_channel_is_mnes_spherical_spline(fault):
    signal, row = eeg(), CHANNELS.index("C3")
    expected = raw_of(signal).set_montage("colin27_1020")
    expected.info["bads"] = ["C3"]
    sphere = mne.bem.fit_sphere_to_headshape(expected.info, "eeg", units="m", verbose="ERROR")[1]
    expected.interpolate_bads(origin=sphere, verbose="ERROR")
    signal[row] = {"flat": 3.3, "dead": signal[row] / 500, "nan": np.nan}.get(fault, signal[row])
    raw = raw_of(signal)
    raw.info["bads"] = ["C3"] * (fault == "marked")
    cleaned = aligned(raw.drop_channels("C3") if fault == "missing" else raw)
    assert cleaned.quality["interpolated"] == ["C3"] and cleaned.segments == ((0, 1600),)
    np.testing.assert_allclose(cleaned.signal, expected.get_data() * 1e6, atol=0.5)


def test_a_few_channels_are_not_blown_up_to_nineteen():
    raw = raw_of(noise(4), ["O2", "T7", "O1", "C4"])
    with pytest.raises(EegadError, match=r"4 usable EEG channels.*preprocessing\.channels"):
        aligned(raw)
    cleaned = aligned(raw, channels=["o1", "T3"])
    assert cleaned.channels == ["O1", "T3"]
    np.testing.assert_allclose(cleaned.signal, noise(4)[[2, 1]], atol=1e-4)


def test_biosemi_128_is_matched_by_position_and_not_by_name():
    cap = mne.channels.make_standard_montage("biosemi128").ch_names
    raw = raw_of(noise(129), [*cap, "EXG1"])
    cleaned = aligned(raw)
    # BioSemi's own table of 10-20 equivalents.
    for site, electrode in {
        "Cz": "A1",
        "C3": "D19",
        "C4": "B22",
        "Fz": "C21",
        "Pz": "A19",
        "T3": "D23",
    }.items():
        np.testing.assert_allclose(
            cleaned.signal[CHANNELS.index(site)], noise(129)[cap.index(electrode)], atol=1e-4
        )
    native = aligned(raw, channels="native")
    assert native.channels == cap
    np.testing.assert_array_equal(aligned(raw, channels=cap).signal, native.signal)


def test_a_cap_that_cannot_be_told_needs_its_montage():
    raw = raw_of(noise(16), [f"A{n}" for n in range(1, 17)])
    with pytest.raises(EegadError, match="montage=biosemi16"):
        aligned(raw)
    with pytest.raises(EegadError, match="not those of"):
        aligned(raw, montage="GSN-HydroCel-32")
    cleaned = aligned(raw, montage="biosemi16")
    np.testing.assert_allclose(cleaned.signal[CHANNELS.index("Cz")], noise(16)[7], atol=1e-4)
    assert cleaned.quality["interpolated"] == ["F7", "F8", "T5", "T6"]


def test_positions_come_from_the_option_or_the_file_alike():
    cap = mne.channels.make_standard_montage("GSN-HydroCel-128")
    raw = raw_of(noise(128), cap.ch_names)
    by_option = aligned(raw, montage="GSN-HydroCel-128")
    np.testing.assert_allclose(aligned(raw.set_montage(cap)).signal, by_option.signal, atol=1e-3)
    assert {"O1=E70", "O2=E83"} <= set(by_option.quality["matched"])  # EGI's equivalents


def test_native_keeps_order_and_drops_what_is_not_scalp_eeg():
    labels = ["EEG O1-Ref", "EKG", "T7", "EEG A1-Ref", "Photic", "FCZ", "VEOG"]
    cleaned = aligned(raw_of(noise(7), labels), channels="native")
    assert cleaned.channels == ["O1", "T7", "FCz"]
    assert cleaned.quality["dropped"] == ["EKG", "EEG A1-Ref", "Photic", "VEOG"]


MIDLINE = {"Pz": "Z13", "Fz": "Z31", "Cz": "Z32"}


def placed(signal, names, positions):
    places = dict(zip(names, positions, strict=True))
    return raw_of(signal, names).set_montage(
        mne.channels.make_dig_montage(places, coord_frame="head")
    )


@pytest.mark.parametrize("axes", [[0, 1, 2], [1, 0, 2]])
def test_odd_names_among_sites_are_matched_by_position_in_any_axes(axes):
    signal, names = eeg(4), [MIDLINE.get(name, name) for name in CHANNELS]
    cleaned = aligned(placed(signal, names, site_positions(list(CHANNELS))[:, axes]))
    np.testing.assert_allclose(cleaned.signal, signal, atol=1e-3)
    assert cleaned.quality["matched"] == ["Fz=Z31", "Cz=Z32", "Pz=Z13"]
    assert aligned(raw_of(signal, names)).quality["interpolated"] == ["Fz", "Cz", "Pz"]


def test_an_odd_name_far_from_an_absent_site_does_not_stand_in_for_it():
    names = [MIDLINE.get(name, name) for name in CHANNELS]
    positions = site_positions(["Oz" if name == "Pz" else name for name in CHANNELS])
    assert aligned(placed(eeg(4), names, positions)).quality["interpolated"] == ["Pz"]


def test_a_caps_midline_is_not_taken_for_spare_inputs(tmp_path):
    signal, positions = eeg(4), site_positions(list(CHANNELS))
    names = [MIDLINE.get(name, f"L{number}") for number, name in enumerate(CHANNELS, 1)]
    rows = (f"{name} {x} {y} {z}\n" for name, (x, y, z) in zip(names, positions, strict=True))
    (tmp_path / "cap.sfp").write_text("".join(rows))
    for cleaned in (
        aligned(placed(signal, names, positions), nose="front"),
        aligned(raw_of(signal, names), nose="front", montage=str(tmp_path / "cap.sfp")),
    ):
        np.testing.assert_allclose(cleaned.signal, signal, atol=1e-3)
