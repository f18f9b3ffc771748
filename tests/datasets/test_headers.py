"""What files say about themselves: whose samples they hold, how many, and where they pause."""

import shutil

import h5py
import mne
import numpy as np
import pytest
import vendor_files as write
from hypothesis import given, settings
from hypothesis import strategies as st
from miniatures import listed, noise, touch
from signals import CHANNELS, SFREQ, eeg, raw_of

from eegad.datasets.formats import is_recording, read_recording, source_files
from eegad.datasets.io.epochs import joined
from eegad.datasets.io.raws import facts_of
from eegad.datasets.marks import meanings
from eegad.errors import EegadError
from eegad.preprocessing.timeline import read_timeline

SIGNAL, LONG = eeg(4), eeg(20, seed=1)
INFO = mne.create_info(list(CHANNELS), SFREQ, "eeg")


def holds(raw, signal, atol=0.03):
    np.testing.assert_allclose(raw.get_data()[: len(signal)] * 1e6, signal, atol=atol)


def warned(raw):
    return " ".join(facts_of(raw).warnings)


@pytest.mark.parametrize(
    ("writer", "header", "data"),
    [
        (write.set_with_fdt, ".set", ".fdt"),
        (write.brainvision, ".vhdr", ".eeg"),
        (write.persyst, ".lay", ".dat"),
    ],
)
def test_a_header_that_names_anothers_samples_is_refused(tmp_path, writer, header, data):
    one, two = (writer(tmp_path / f"s{n}{header}", noise(n)) for n in (1, 2))
    shutil.copy(two, one)
    with pytest.raises(EegadError, match=rf"s1\{header} names s2\{data}, though s1\{data}"):
        read_recording(one)
    for file in tmp_path.glob("s2.*"):  # a whole copy is not ambiguous
        shutil.copy(file, file.with_stem("s1"))
    holds(read_recording(one), noise(2))


def test_a_header_that_names_anothers_markers_is_refused(tmp_path):
    one, _ = (write.brainvision(tmp_path / f"s{n}.vhdr", SIGNAL) for n in (1, 2))
    one.write_bytes(one.read_bytes().replace(b"s1.vmrk", b"s2.vmrk"))
    with pytest.raises(EegadError, match=r"names s2\.vmrk, though s1\.vmrk"):
        read_recording(one)


def split(path, signal, naming="neuromag"):
    raw = raw_of(signal)
    path.parent.mkdir(parents=True, exist_ok=True)
    return raw.save(path, split_size=2**20 + 200_000, split_naming=naming, verbose="ERROR")


@pytest.mark.parametrize(
    ("name", "naming", "kind"),
    [
        ("sub-1/eeg/sub-1_task-rest_eeg.fif", "bids", "bids"),
        ("AD/anna_eeg.fif", "bids", "files"),
        ("AD/anna.fif", "neuromag", "files"),
    ],
)
def test_a_split_fif_is_one_recording(tmp_path, name, naming, kind):
    first, second, *_ = split(tmp_path / name, LONG, naming)
    (entry,) = listed(kind, tmp_path).entries
    (recording,) = entry.recordings
    holds(recording.load(), LONG)
    with pytest.raises(EegadError, match=f"first part alone, {first.name}"):
        read_recording(second)
    second.unlink()
    with pytest.raises(EegadError, match=f"{second.name}.* is missing"):
        read_recording(first)


def test_a_fif_is_a_part_only_if_another_leads_to_it(tmp_path):
    for name in ("a_raw.fif", "a_raw-1.fif"):
        split(tmp_path / name, SIGNAL)
    assert is_recording(tmp_path / "a_raw-1.fif")
    one, two = (split(tmp_path / f"s{n}_raw.fif", LONG * n)[0] for n in (1, 2))
    shutil.copy(two, one)
    with pytest.raises(EegadError, match=r"names s2_raw-1\.fif, though s1_raw-1\.fif"):
        read_recording(one)


def cut(starts, length=400, signal=LONG):
    return np.stack([signal[:, start : start + length] for start in starts])


def as_epochs(microvolts):
    return mne.EpochsArray(microvolts.astype("f4") * 1e-6, INFO, verbose="ERROR")


def test_the_parts_of_split_epochs_are_its_sources(tmp_path):
    epochs = as_epochs(cut(range(0, 4000, 400)))
    parts = epochs.save(tmp_path / "a-epo.fif", split_size=2**20 + 250_000, verbose="ERROR")
    assert len(parts) > 1
    assert list(source_files(parts[0])) == parts
    assert list(filter(is_recording, parts)) == parts[:1]


@settings(max_examples=30)
@given(st.lists(st.integers(0, 360), min_size=2, max_size=12), st.booleans())
def test_each_sample_of_epochs_in_any_order_counts_once(tens, baseline):
    starts = [10 * n for n in tens]
    epochs = cut(starts)
    raw = joined(as_epochs(epochs - baseline * epochs.mean(2, keepdims=True)))
    covered = {sample for start in starts for sample in range(start, start + 400)}
    assert raw.n_times == len(covered)
    assert len(read_timeline(raw).segments) == 1 + (np.diff(sorted(starts)) >= 400).sum()


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
@pytest.mark.parametrize(("step", "length"), [(50, 400), (400, 401)])
def test_overlapping_epochs_become_the_signal_that_they_were_cut_from(tmp_path, name, step, length):
    epochs = cut(range(0, 801, step), length)
    if name == "a.set":
        write.epoched_set(tmp_path / name, epochs)
    else:
        as_epochs(epochs).save(tmp_path / name, verbose="ERROR")
    raw = read_recording(tmp_path / name)
    holds(raw, LONG[:, : 800 + length], 1e-3)
    assert "overlap" in warned(raw) and not raw.annotations


def test_two_epochs_that_continue_the_same_one_both_lose_their_start():
    other = np.hstack([LONG[:, 300:400], LONG[:, 2000:2300]])
    assert joined(as_epochs(np.stack([*cut([0, 200]), other]))).n_times == 600 + 300


def test_overlap_is_found_after_each_epoch_was_filtered_and_resampled():
    epochs = as_epochs(cut(range(0, 2001, 200))).filter(1, 30, method="iir", verbose="ERROR")
    assert joined(epochs.resample(128, verbose="ERROR")).n_times == 12 * 128


@pytest.mark.parametrize("shared", ["mains", "evoked", "only a sine"])
def test_epochs_that_merely_look_alike_are_all_kept(shared):
    time = np.arange(400) / SFREQ
    common = noise(0, 400) * 20 if shared == "evoked" else 500 * np.sin(2 * np.pi * 50 * time + 1)
    raw = joined(as_epochs(cut(range(0, 4000, 400)) * (shared != "only a sine") + common))
    assert (raw.n_times, warned(raw)) == (4000, "")


@pytest.mark.parametrize("field", ["rejmanual", "rejthresh", "icarejkurt"])
def test_epochs_that_eeglab_flags_are_left_out(tmp_path, field):
    epochs = cut(range(0, 1600, 400))
    reject = {field: [0, 1, 0, 1], "rejjp": [], "rejfreq": [1] * 7, "gcompreject": [1] * 4}
    raw = read_recording(write.epoched_set(tmp_path / "a.set", epochs, reject=reject))
    holds(raw, np.hstack(epochs[[0, 2]]))
    assert "2 of 4 epochs" in warned(raw)
    with pytest.raises(EegadError, match="only epochs that are marked"):
        read_recording(write.epoched_set(tmp_path / "b.set", epochs, reject={field: [1] * 4}))


def test_flags_are_read_from_matlab_v73(tmp_path):
    path, epochs = tmp_path / "a.set", cut(range(0, 1200, 400))
    with h5py.File(path, "w", userblock_size=512) as file:
        counts = {"nbchan": 19, "pnts": 400, "trials": 3, "srate": SFREQ, "xmin": 0, "xmax": 1.995}
        fields = {name: [[value]] for name, value in counts.items()}
        for name, value in (fields | {"data": epochs.transpose(0, 2, 1)}).items():
            file[name] = np.array(value, float)
        file["reject/rejmanual"] = [[0.0], [1.0], [0.0]]
        for name in ("event", "chanlocs", "reject/rejjp"):
            file.create_dataset(name, data=np.zeros(2, "u8")).attrs["MATLAB_empty"] = 1
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    holds(read_recording(path), np.hstack(epochs[[0, 2]]))


def numeric_events(path):
    events = np.array([(1.0, 10.0), (-99.0, 300.5)], [("type", object), ("latency", object)])
    return write.set_with_fdt(path, SIGNAL, event=events)


PAUSED = {
    "a.set": numeric_events,
    "stop.cnt": lambda path: write.neuroscan(path, SIGNAL, events=[(100, 0), (300, 0xE)]),
    "dc.cnt": lambda path: write.neuroscan(path, SIGNAL, 4, events=[(300, 0xB)]),
    "ant.cnt": lambda path: write.ant(path, SIGNAL, triggers=[(100, "1"), (300, "__")]),
    "a.vhdr": lambda path: write.brainvision(path, SIGNAL, markers=[("New Segment", "", 300)]),
    "dc.vhdr": lambda path: write.brainvision(path, SIGNAL, markers=[("DC Correction", "", 300)]),
    "b.vhdr": lambda path: write.brainvision(path, SIGNAL, markers=[("Stimulus", "boundary", 300)]),
    "a.raw": lambda path: write.egi_raw(path, SIGNAL, pause_at=300),
    "a.lay": lambda path: write.persyst(path, SIGNAL, pause_at=300),
    "a.gdf": lambda path: write.gdf(path, SIGNAL, [(100, 1), (300, 0x7FFE)]),
}


@pytest.mark.parametrize("name", PAUSED)
def test_a_formats_own_mark_for_a_pause_breaks_the_signal(tmp_path, name):
    raw = read_recording(PAUSED[name](tmp_path / name))
    assert read_timeline(raw).pieces() == [(0, 300), (300, 800)]
    holds(raw, SIGNAL)


INDEX = np.arange(LONG.shape[1])
LOST = np.cumsum(1 + 4 * (np.random.default_rng(0).random(len(INDEX)) < 0.02))


@pytest.mark.parametrize(
    ("nominal", "stamps", "warning"),
    [
        (100, INDEX / 200, "says 100 Hz, but its time stamps show 200 Hz"),
        (250, INDEX / 200, "says 250 Hz"),
        (250, INDEX // 20 / 10 + INDEX % 20 / 250, "says 250 Hz"),  # chunks, dated at that rate
        (200, INDEX // 40 / 5, ""),  # bursts
        (200, INDEX / 200.3, ""),
        (200, LOST / 200, "samples were lost"),
    ],
)
def test_an_xdf_streams_rate_is_checked_against_its_time_stamps(tmp_path, nominal, stamps, warning):
    raw = read_recording(write.xdf(tmp_path / "a.xdf", LONG, (), 2000, nominal, stamps))
    assert raw.info["sfreq"] == 200
    assert read_timeline(raw).pieces() == [(0, 2000), (2000, 4000)]
    assert warning in warned(raw) and bool(warning) == bool(warned(raw))


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("layout", [(1, 8, 1), (3, 8, 8), (0, 8, 8), (0, 8, 1)])
@pytest.mark.parametrize(
    "tail", [b"", bytes(30_400), np.random.default_rng(0).bytes(91_200)], ids=len
)
def test_neuroscans_count_and_layout_come_from_its_header(tmp_path, width, layout, tail):
    raw = read_recording(
        write.neuroscan(tmp_path / "a.cnt", SIGNAL, width, None, 0.05, layout, tail)
    )
    holds(raw, SIGNAL)
    np.testing.assert_array_equal(raw.get_data([7, 2], 13, 131), raw.get_data()[[7, 2], 13:131])


@pytest.mark.parametrize(
    ("encoding", "stem", "text"),
    [
        ("cp1252", "Müller", "Augen geöffnet"),
        ("cp1251", "Иванов", "глаза открыты"),
        ("cp932", "a", "開眼"),
    ],
)
def test_brainvision_in_an_ansi_code_page(tmp_path, encoding, stem, text):
    markers = [("New Segment", "", 0), ("Comment", text, 300)]
    path = write.brainvision(tmp_path / f"{stem}.vhdr", SIGNAL, CHANNELS, markers, encoding)
    raw = read_recording(path)
    holds(raw, SIGNAL)
    (mark,) = raw.annotations
    assert (mark["onset"], meanings(mark["description"])[0].state) == (1.5, "open")
    assert len(source_files(path)) == 3


def test_brainvision_with_two_channels_of_one_name(tmp_path):
    names, signal = [*CHANNELS, "HEOG", "HEOG"], noise(0, 400, 21)
    places = ["[Coordinates]", *(f"Ch{n}=1,{4 * n},{9 * n}" for n in range(1, 22))]
    raw = read_recording(write.brainvision(tmp_path / "a.vhdr", signal, names, more=places))
    assert raw.ch_names == [*CHANNELS, "HEOG-0", "HEOG-1"]
    holds(raw.copy(), signal)


@pytest.mark.parametrize("name", ["a.vhdr", "a.vmrk", "a.eeg", "b.EEG", "b.21E"])
@pytest.mark.parametrize("pointer", [None, "/annex/objects/MD5E-s1--0", "version https://git-lfs."])
def test_content_that_was_not_fetched_is_named(tmp_path, name, pointer):
    paths = {"a": write.brainvision(tmp_path / "a.vhdr", SIGNAL)}
    paths["b"] = write.nihon_kohden(tmp_path / "b.EEG", SIGNAL)
    (absent := tmp_path / name).unlink(missing_ok=True)
    touch(absent, pointer) if pointer else absent.symlink_to(".git/annex/objects/none")
    with pytest.raises(EegadError, match=f"{name}.*datalad get"):
        read_recording(paths[name[0]])
