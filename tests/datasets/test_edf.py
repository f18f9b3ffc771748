import mne
import numpy as np
import pytest
from edf_files import edf, quantised
from scipy.signal import resample
from signals import CHANNELS, SFREQ, aligned, eeg, raw_of, save

from eegad.datasets.formats import read_recording
from eegad.errors import EegadError
from eegad.preprocessing.pipeline import preprocess

SIGNAL = quantised(eeg())


def assert_clean(path, expected=SIGNAL, **settings):
    cleaned = aligned(read_recording(path), **settings)
    np.testing.assert_allclose(cleaned.signal, expected, atol=1e-3)
    assert (cleaned.quality["interpolated"], cleaned.warnings) == ([], [])


def seconds_kept(path, **settings):
    segments = aligned(read_recording(path), **settings).segments
    return [(start / SFREQ, stop / SFREQ) for start, stop in segments]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_the_samples_are_mnes_to_the_bit(tmp_path, name):
    path = save(tmp_path / name, eeg(3))
    ours, theirs = read_recording(path), mne.io.read_raw(path, verbose="ERROR")
    assert ours.ch_names == theirs.ch_names
    np.testing.assert_array_equal(ours.get_data(), theirs.get_data())
    cropped = ours.copy().crop(0.7, 2.2).pick(["O1", "F7"]).get_data()
    np.testing.assert_array_equal(cropped, theirs.get_data(["O1", "F7"], 140, 441))


def test_real_files_have_mnes_samples_and_marks(shared):
    for name in ("formats/MB0400FU.EDF", "formats/S001R01.edf", "formats/test.bdf"):
        ours = read_recording(shared / "data" / name)
        theirs = mne.io.read_raw(shared / "data" / name, verbose="ERROR")
        picks = mne.pick_types(theirs.info, eeg=True)
        np.testing.assert_array_equal(ours.get_data(picks), theirs.get_data(picks))
        texts = [text for text in theirs.annotations.description if not text.startswith("+")]
        assert list(ours.annotations.description) == texts


@pytest.mark.parametrize(
    "oddity",
    [
        {"time": "10.00.60"},
        {"time": "24:00:00"},
        {"date": "31.02.yy"},
        {"date": b"\0" * 8, "time": ""},
        {"patient": "0 F 31-FEB-1950 A_B weight=? a=b=c"},
        {"patient": "Иванов И. 1950".encode("cp1251"), "recording": "検査".encode("cp932")},
        {"reserved": b"\xff\xfe", "filters": "HP:0,5s LP:off"},
        {"size": 0},
        {"records": ""},
        {"records": "8.0", "duration": "1,000"},
    ],
)
def test_a_harmless_header_field_costs_nothing(tmp_path, oddity):
    assert_clean(edf(tmp_path / "a.edf", SIGNAL, **oddity))


MICRO = [
    "uv",
    "UV",
    "µV",
    "μV",
    "microV",
    "mcV",
    "мкВ",
    "[uV]",
    "u V",
    "uVolt",
    "?V",
    "",
    b"uV\0\0",
]
MICRO += ["µV".encode("latin-1"), "µV".encode("cp437"), "мкВ".encode("cp1251")]
MICRO += ["μV".encode(code_page) for code_page in ("cp932", "gbk", "cp949", "big5", "cp1253")]


@pytest.mark.parametrize("unit", MICRO)
def test_any_spelling_of_microvolts_is_microvolts(tmp_path, unit):
    assert_clean(edf(tmp_path / "a.edf", SIGNAL, units=[unit] * 4 + ["uV"] * 15))
    if unit:
        assert_clean(edf(tmp_path / "a.edf", SIGNAL, units=unit))


@pytest.mark.parametrize("unit", ["uv", "μV"])
def test_brainvision_units_are_read_in_any_spelling_too(tmp_path, unit):
    path = save(tmp_path / "a.vhdr", SIGNAL)
    path.write_text(path.read_text("utf-8").replace(",µV", f",{unit}", 4), "utf-8")
    assert_clean(path)


def test_a_wrong_unit_on_some_channels_is_corrected_with_a_warning(tmp_path):
    path = edf(tmp_path / "a.edf", SIGNAL, units=["mV"] * 2 + ["uV"] * 17)
    cleaned = aligned(read_recording(path))
    np.testing.assert_allclose(cleaned.signal, SIGNAL, atol=1e-3)
    assert "unit of Fp1, Fp2" in cleaned.warnings[0]


def test_a_stated_unit_overrides_the_header(tmp_path):
    assert_clean(edf(tmp_path / "a.edf", SIGNAL, units=["mV"] * 10 + ["V"] * 9), unit="uV")
    assert_clean(save(tmp_path / "a.set", SIGNAL * 20), unit="0.05uV")
    with pytest.raises(EegadError, match=r"data\.preprocessing\.unit=ohm"):
        aligned(raw_of(SIGNAL), unit="ohm")


@pytest.mark.parametrize("gain", [0.05, 20])
def test_an_implausible_gain_is_kept_and_warned_of(gain):
    cleaned = aligned(raw_of(SIGNAL * gain))
    assert "implausible" in cleaned.warnings[0] and cleaned.quality["unit_factor"] == 1


@pytest.mark.parametrize(
    "spelt",
    [
        {"O1": "01", "O2": "02"},
        {"O1": "EEG 01-REF", "Fp1": "Fpl"},
        {"Fp1": "Fp 1", "Fp2": "FP_2", "Cz": "C-z"},
        {"C3": "С3", "T3": "Т3".encode("cp1251"), "O1": "О1".encode("cp1251")},
        {"Fp1": "Fp1Ref", "F3": "F3AV", "F4": b"F4\0\0junk", "Pz": "Ｐｚ"},
    ],
)
def test_a_misspelt_label_keeps_its_channel(tmp_path, spelt):
    assert_clean(edf(tmp_path / "a.edf", SIGNAL, [spelt.get(name, name) for name in CHANNELS]))


def test_numbered_channels_are_not_read_as_o1_and_o2(tmp_path):
    path = edf(tmp_path / "a.edf", SIGNAL, [f"{number:02d}" for number in range(1, 20)])
    with pytest.raises(EegadError, match="not named after 10-20 sites"):
        aligned(read_recording(path))


def test_of_two_channels_with_one_label_the_live_one_counts(tmp_path):
    rows = [0 * SIGNAL[0], *SIGNAL, SIGNAL[3], SIGNAL[4], SIGNAL[5]]
    assert_clean(edf(tmp_path / "a.edf", rows, ["O1", *CHANNELS, "Fp1", "", ""]))


@pytest.mark.parametrize("rate", [1, 25, 1000])
def test_many_signals_at_another_rate_do_not_set_the_rate(tmp_path, rate):
    trends = np.random.default_rng(0).normal(0, 20, (25, 8 * rate))
    labels = [*CHANNELS, *(f"Trend {number}" for number in range(25))]
    assert_clean(edf(tmp_path / "a.edf", [*SIGNAL, *trends], labels))


@pytest.mark.parametrize("rate", [150, 400, 512])
def test_eeg_channels_at_another_rate_are_resampled_in_any_blocks(tmp_path, rate):
    smooth = resample(resample(SIGNAL, 8 * 100, axis=1), 8 * SFREQ, axis=1) + 300
    rows = [*smooth[:15], *resample(smooth[15:], 8 * rate, axis=1)]
    raw = read_recording(edf(tmp_path / "a.edf", rows))
    whole = raw.get_data() * 1e6
    np.testing.assert_allclose(whole[:, 50:-50], smooth[:, 50:-50], atol=0.15)
    np.testing.assert_allclose(raw.get_data(None, 601, 799) * 1e6, whole[:, 601:799], atol=0.02)
    assert not aligned(raw).quality["interpolated"]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr"])
def test_a_cut_file_is_read_as_far_as_it_is_whole_only_on_request(tmp_path, name):
    path = save(tmp_path / name, SIGNAL)
    data = path.with_suffix(".eeg") if name == "a.vhdr" else path
    data.write_bytes(data.read_bytes()[:-301])
    with pytest.raises(EegadError, match=r"truncated.*data\.allow_truncated=true"):
        read_recording(path)
    cleaned = aligned(read_recording(path, allow_truncated=True))
    kept = 1596 if name == "a.vhdr" else 1400
    np.testing.assert_allclose(cleaned.signal, SIGNAL[:, :kept], atol=0.01)
    assert "truncated" in cleaned.warnings[0]


def test_marks_after_a_pause_are_moved_to_the_samples(tmp_path):
    clock = [100, 101, 102, 118, 119, 120, 130.5, 131.5]
    marks = [(119, 0.5, "BAD move"), (120.5, 10.5, "BAD across"), (110, 2, "BAD while paused")]
    path = edf(tmp_path / "a.edf", SIGNAL, marks=marks, clock=clock)
    assert seconds_kept(path) == [(0, 3), (3, 4), (4.5, 5.5), (6.5, 8)]
    path = edf(tmp_path / "a.edf", SIGNAL, marks=[(130.5, 0, "Eyes open")], clock=clock)
    assert seconds_kept(path, state="closed") == [(0, 3), (3, 6)]


def test_a_mark_for_one_channel_concerns_that_channel(tmp_path):
    def written(*marks):
        return edf(tmp_path / "a.edf", [*SIGNAL, SIGNAL[0]], [*CHANNELS, "ECG"], marks=marks)

    assert_clean(written((0, 8, "BAD_lead@@ECG")))
    assert seconds_kept(written((2, 1, "BAD_pop@@O1"))) == [(0, 2), (3, 8)]
    assert seconds_kept(written((2, 1, "BAD_pop@@O1")), channels=["Fp1", "Cz"]) == [(0, 8)]
    cleaned = aligned(read_recording(written((1, 6, "BAD_loose@@O1"))))
    assert (cleaned.quality["interpolated"], cleaned.segments) == (["O1"], ((0, 1600),))
    assert seconds_kept(written(*((1, 6, f"BAD@@{name}") for name in CHANNELS))) == [(0, 1), (7, 8)]


def test_a_brainvision_bad_interval_keeps_its_channel(tmp_path):
    path = save(tmp_path / "a.vhdr", np.vstack([SIGNAL, SIGNAL[:1]]), [*CHANNELS, "ECG"])
    with path.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk8=Bad Interval,,1,1600,20\nMk9=Bad Interval,Userdefined,401,200,0\n")
    assert seconds_kept(path) == [(0, 2), (3, 8)]


@pytest.mark.parametrize("padding", [slice(-2, None), slice(-42, None), slice(90), slice(610, 630)])
def test_padding_shorter_than_the_search_for_flat_stretches_is_left_out(padding):
    signal = SIGNAL + np.linspace(-2000, 2000, 19)[:, None]
    signal[:, padding] = 0
    cleaned = preprocess(raw_of(signal), {"ica": False, "sfreq": SFREQ})
    assert np.abs(cleaned.signal).max() < 2 * np.abs(SIGNAL).max()
    assert round(cleaned.quality["minutes_kept"] * 60 * SFREQ) == 1600 - len(range(1600)[padding])
