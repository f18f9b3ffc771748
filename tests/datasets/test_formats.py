import shutil

import edfio
import h5py
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import CHANNELS, SFREQ, aligned, eeg, raw_of, save
from vendor_files import nihon_kohden, set_with_fdt

from eegad.datasets.formats import from_array, is_recording, read_recording, source_files
from eegad.datasets.io.checks import check_size
from eegad.errors import EegadError
from eegad.preprocessing.pipeline import preprocess
from eegad.preprocessing.signatures import signatures

MODERN = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
SPELLINGS = {
    "a.edf": lambda name: f"EEG {name.upper()}-REF",
    "a.bdf": lambda name: f"{name}-AVG",
    "a.vhdr": lambda name: MODERN.get(name, name).lower(),
    "a.set": lambda name: name.ljust(4, "."),
    "a_raw.fif": lambda name: f"{name}-A1",
}


def overwrite(path, offset, content):
    with path.open("rb+") as stream:
        stream.seek(offset)
        stream.write(content)


@pytest.mark.parametrize("name", SPELLINGS)
def test_format_spelling_and_channel_order_do_not_change_the_signal(tmp_path, name):
    signal, order = eeg(), np.random.default_rng(len(name)).permutation(19)
    labels = [SPELLINGS[name](CHANNELS[i]) for i in order]
    rows = np.vstack([signal[order], eeg(seed=1)[:1]])
    raw = read_recording(save(tmp_path / name, rows, [*labels, "ECG"]))
    ours, expected = preprocess(raw, {}), preprocess(raw_of(signal), {})
    assert ours.segments == expected.segments == ((0, 1024),)
    np.testing.assert_allclose(ours.signal, expected.signal, atol=0.02)
    assert set(signatures(raw)) & set(signatures(raw_of(signal)))


@pytest.mark.parametrize("name", ["a.set", "a-epo.fif"])
def test_epochs_become_separate_segments(tmp_path, name):
    signal = eeg(6)
    epochs = mne.make_fixed_length_epochs(raw_of(signal), 2, preload=True, verbose="ERROR")
    (epochs.export if name == "a.set" else epochs.save)(tmp_path / name, verbose="ERROR")
    cleaned = aligned(read_recording(tmp_path / name))
    assert cleaned.segments == ((0, 400), (400, 800), (800, 1200))
    np.testing.assert_allclose(cleaned.signal, signal, atol=1e-3)


def test_eeglab_v73_is_read_and_its_header_checked(tmp_path):
    path, signal = tmp_path / "a.set", eeg(2)
    signal.T.astype("<f4").tofile(tmp_path / "a.fdt")

    def put(group, key, value):
        text = isinstance(value, str)
        content = np.array([[ord(c)] for c in value], "u2") if text else np.array([[float(value)]])
        item = group.create_dataset(key, data=content)
        item.attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
        return item.ref

    with h5py.File(path, "w", userblock_size=512) as file:
        header = {
            "nbchan": 19,
            "pnts": 400,
            "trials": 1,
            "srate": SFREQ,
            "xmin": 0,
            "data": "a.fdt",
        }
        for key, value in header.items():
            put(file, key, value)
        file.create_dataset("event", data=np.zeros(2, "u8")).attrs["MATLAB_empty"] = 1
        refs = file.create_group("#refs#")
        labels = [[put(refs, name, name)] for name in CHANNELS]
        file.create_dataset("chanlocs/labels", data=labels, dtype=h5py.ref_dtype)
    overwrite(path, 0, b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    np.testing.assert_allclose(aligned(read_recording(path)).signal, signal, atol=1e-3)
    (tmp_path / "a.fdt").write_bytes(b"1234")
    with pytest.raises(EegadError, match=r"a\.fdt is truncated"):
        read_recording(path)


def test_nihon_kohden_is_told_from_brainvision_data(tmp_path):
    signal = eeg(2)
    path = nihon_kohden(tmp_path / "a.EEG", signal)
    assert is_recording(path) and not is_recording(
        save(tmp_path / "b.vhdr", signal).with_suffix(".eeg")
    )
    cleaned = aligned(read_recording(path))
    np.testing.assert_allclose(cleaned.signal[CHANNELS.index("F3")], signal[2], atol=0.1)
    path.write_bytes(path.read_bytes()[:-4000])
    with pytest.raises(EegadError, match="truncated"):
        read_recording(path)


@pytest.mark.parametrize("share", [0.002, 0.3, 0.97])
@pytest.mark.parametrize("name", [*SPELLINGS, "a.fdt"])
def test_a_truncated_file_is_named(tmp_path, name, share):
    path = tmp_path / name
    path = set_with_fdt(tmp_path / "a.set", eeg()) if name == "a.fdt" else save(path, eeg())
    victim = tmp_path / name.replace("vhdr", "eeg")
    victim.write_bytes(victim.read_bytes()[: int(share * victim.stat().st_size) | 1])
    with pytest.raises(EegadError, match=rf"{victim.name}.*truncated"):
        read_recording(path)


def test_missing_parts_are_named_with_their_fix(tmp_path):
    path = set_with_fdt(tmp_path / "a.set", eeg(2))
    assert source_files(path) == (path, tmp_path / "a.fdt")
    with pytest.raises(EegadError, match=r"Give its header, a\.set"):
        read_recording(tmp_path / "a.fdt")
    (tmp_path / "a.fdt").unlink()
    with pytest.raises(EegadError, match=r"a\.fdt.* is missing. Put it beside a\.set"):
        read_recording(path)
    (tmp_path / "a.fdt").symlink_to(tmp_path / "annex")
    with pytest.raises(EegadError, match="datalad get"):
        read_recording(path)
    save(tmp_path / "b.vhdr", eeg(2))
    for suffix in (".vhdr", ".eeg"):
        shutil.move(tmp_path / f"b{suffix}", tmp_path / f"c{suffix}")
    with pytest.raises(EegadError, match="renamed"):
        read_recording(tmp_path / "c.vhdr")


@pytest.mark.parametrize(
    ("offset", "claim", "message"),
    [(236, b"99999999", "hours"), (252, b"9999", "9,999 channels"), (244, b"0.000001", "rate")],
)
def test_an_edf_header_beyond_the_limits_never_reaches_mne(
    tmp_path, monkeypatch, offset, claim, message
):
    overwrite(save(tmp_path / "a.edf", eeg(2)), offset, claim)
    monkeypatch.delattr(mne.io, "read_raw_edf")
    with pytest.raises(EegadError, match=rf"a\.edf claims .*{message}"):
        read_recording(tmp_path / "a.edf")


@pytest.mark.parametrize("claim", [{"nbchan": 10**9}, {"pnts": 10**12}, {"trials": 10**9}])
def test_an_eeglab_header_beyond_the_limits_is_refused(tmp_path, claim):
    with pytest.raises(EegadError, match=r"a\.set claims"):
        read_recording(set_with_fdt(tmp_path / "a.set", eeg(2), **claim))


def test_the_limits_are_above_real_use():
    check_size("a day", 19, 24 * 3600 * 2048, 2048)
    with pytest.raises(EegadError, match="values"):
        check_size("a dense day", 256, 24 * 3600 * 2048, 2048)


@pytest.fixture(scope="module")
def small_edf(tmp_path_factory):
    path = save(tmp_path_factory.mktemp("edf") / "a.edf", eeg(2)[:2], CHANNELS[:2])
    return path, path.read_bytes()


@given(
    offset=st.integers(180, 760),
    junk=st.binary(min_size=1, max_size=8) | st.from_regex(rb"[-0-9e. ]{1,8}", fullmatch=True),
)
def test_a_damaged_edf_header_is_read_or_refused_plainly(small_edf, offset, junk):
    path, content = small_edf
    path.write_bytes(content[:offset] + junk + content[offset + len(junk) :])
    try:
        assert read_recording(path).n_times <= 800
    except EegadError as error:
        assert str(path) in str(error)


def test_an_edf_that_was_never_closed_is_read_whole(tmp_path):
    overwrite(save(tmp_path / "a.edf", eeg(3)), 236, b"-1      ")
    assert read_recording(tmp_path / "a.edf").n_times == 600


def test_a_paused_edf_breaks_at_the_pause_and_keeps_the_eegs_rate(tmp_path):
    path, signal = tmp_path / "a.edf", eeg(4)
    rows = [
        edfio.EdfSignal(x, SFREQ, label=n, physical_dimension="uV")
        for n, x in zip(CHANNELS, signal, strict=True)
    ]
    audio = edfio.EdfSignal(np.arange(4000.0), 1000, label="Audio")
    content = edfio.Edf([*rows, audio], annotations=[]).to_bytes()
    path.write_bytes(content.replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+9\x14\x14"))
    cleaned = aligned(read_recording(path))
    assert (cleaned.segments, cleaned.quality["source_sfreq"]) == (((0, 600), (600, 800)), SFREQ)


def test_an_array_needs_a_name_per_channel():
    with pytest.raises(EegadError, match="one name per channel"):
        from_array(eeg(2).T, CHANNELS, SFREQ)
