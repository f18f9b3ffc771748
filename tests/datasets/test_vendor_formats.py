import sys

import numpy as np
import pytest
import vendor_files as write
from miniatures import listed, touch
from signals import CHANNELS, SFREQ, aligned, eeg, on_cap, raw_of, save

from eegad.datasets.formats import is_recording, read_recording
from eegad.errors import EegadError
from eegad.preprocessing.montages import site_positions

SIGNAL = eeg(4)
WRITERS = {
    "neuroscan.cnt": write.neuroscan,
    "ant.cnt": write.ant,
    "curry.cdt": lambda path, signal: write.curry(path, signal, site_positions(CHANNELS)),
    "curry.dat": lambda path, signal: write.curry(path, signal, site_positions(CHANNELS)),
    "lsl.xdf": write.xdf,
    "micromed.TRC": write.micromed,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_signal_that_was_written(tmp_path, name):
    path = WRITERS[name](tmp_path / name, SIGNAL)
    cleaned = aligned(read_recording(path).copy())
    np.testing.assert_allclose(cleaned.signal, SIGNAL, atol=0.03)
    assert (cleaned.warnings, cleaned.quality["source_sfreq"]) == ([], SFREQ)
    listing = listed("files", tmp_path)
    assert (len(listing.entries), listing.problems, listing.notes) == (1, [], [])


@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"micromed.TRC"}))  # which has no length
def test_a_cut_file_is_named_as_truncated(tmp_path, name):
    path = WRITERS[name](tmp_path / name, SIGNAL)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(EegadError, match=f"{name}.*truncated"):
        read_recording(path)


@pytest.mark.parametrize("claimed", [None, 0, 400, 1600, 77])
@pytest.mark.parametrize(("width", "step"), [(2, 0.05), (2, 1.0), (4, 0.05), (4, 1e-6)])
def test_neuroscans_sample_width_is_found_whatever_the_header_counts(
    tmp_path, width, step, claimed
):
    signal = SIGNAL + np.linspace(-900, 900, 19)[:, None]
    raw = read_recording(write.neuroscan(tmp_path / "a.cnt", signal, width, claimed, step))
    np.testing.assert_allclose(raw.get_data() * 1e6, signal, atol=step + 1e-3)


def test_ants_own_reference_is_recovered(tmp_path):
    against = SIGNAL - SIGNAL[CHANNELS.index("C3")]
    rows = [row for row, name in enumerate(CHANNELS) if name != "C3"]
    path = write.ant(tmp_path / "a.cnt", against[rows], [CHANNELS[row] for row in rows], "C3")
    np.testing.assert_allclose(aligned(read_recording(path)).signal, against, atol=0.03)


@pytest.mark.parametrize("kind", ["floats", "counts", "mff"])
def test_egi_recordings_use_the_makers_table_and_the_vertex_reference(tmp_path, kind):
    signal = on_cap("GSN-HydroCel-129", 4)[2]
    signal -= signal[-1]
    if kind == "mff":
        path, montage = write.mff(tmp_path / "a.mff", signal), "auto"
    else:
        path, montage = tmp_path / "a.raw", "GSN-HydroCel-128"
        write.egi_raw(path, signal[:128], kind == "counts")
        with pytest.raises(EegadError, match="montage=GSN-HydroCel-129"):
            aligned(read_recording(path))
    cleaned = aligned(read_recording(path), montage=montage, channels=["Fp1", "T4", "Cz"])
    np.testing.assert_allclose(cleaned.signal, signal[[21, 107, 128]], atol=0.03)
    assert (cleaned.warnings, cleaned.quality["interpolated"]) == ([], [])
    touch(tmp_path / "subjects.csv", f"path,subject\n{path.name},one")
    for listing in (listed("files", tmp_path), listed("files", manifest=tmp_path / "subjects.csv")):
        assert [r.files[0] for entry in listing.entries for r in entry.recordings] == [path]


def test_currys_axes_are_honoured(tmp_path):
    names, positions, signal = on_cap("easycap-M10")
    path = write.curry(tmp_path / "a.cdt", signal, positions, names)
    expected = aligned(raw_of(signal, names), montage="easycap-M10").quality["matched"]
    assert aligned(read_recording(path)).quality["matched"] == expected


def test_pauses_and_marks_are_read_from_xdf_and_micromed(tmp_path):
    for path in (
        write.xdf(tmp_path / "a.xdf", SIGNAL, [(13, "eyes open")], pause_at=200),
        write.micromed(tmp_path / "a.trc", SIGNAL, [(600, "Occhi aperti")], pause_at=200),
    ):
        cleaned = aligned(read_recording(path), state="closed")
        assert cleaned.segments == ((0, 200), (200, 600))
        np.testing.assert_allclose(cleaned.signal[:, :600], SIGNAL[:, :600], atol=0.03)


@pytest.mark.parametrize(
    ("name", "module", "fix"),
    [
        ("ant.cnt", "antio", r"pip install 'eegad\[ant\]'"),
        ("curry.cdt", "curryreader", "pip install curryreader"),
        ("lsl.xdf", "pyxdf", "pip install pyxdf"),
        ("micromed.TRC", "neo", "pip install neo"),
    ],
)
def test_a_missing_library_is_named_and_not_called_damage(tmp_path, monkeypatch, name, module, fix):
    path = WRITERS[name](tmp_path / name, SIGNAL)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(EegadError, match=fix) as raised:
        read_recording(path)
    assert "damaged" not in str(raised.value)


@pytest.mark.parametrize(
    "name", ["a.eeg", "a.e", "a.cnt", "a.raw", "a.TRC", "a.xdf", "a.dat", "a.x"]
)
def test_an_unknown_format_is_not_called_damage(tmp_path, name):
    with pytest.raises(EegadError, match=r"unknown format.*Export it as EDF") as raised:
        read_recording(touch(tmp_path / name, bytes(1000)))
    assert "damaged" not in str(raised.value) and ".vhdr." not in str(raised.value)


@pytest.mark.parametrize(
    ("name", "at", "claim"), [("a.cnt", 370, b"\xff\x7f"), ("a.raw", 30, b"\x7f\xff\xff\xff")]
)
def test_the_limits_hold_for_these_formats(tmp_path, name, at, claim):
    path = (write.neuroscan if name == "a.cnt" else write.egi_raw)(tmp_path / name, SIGNAL)
    content = path.read_bytes()
    path.write_bytes(content[:at] + claim + content[at + len(claim) :])
    with pytest.raises(EegadError, match="claims"):
        read_recording(path)


def test_a_folder_names_every_recording_that_it_does_not_read(tmp_path):
    save(tmp_path / "AD/good.vhdr", SIGNAL)
    for name in ("nicolet.e", "natus.eeg", "lost.fdt", "export.mat", "packed.zip", "README.txt"):
        touch(tmp_path / "AD" / name, bytes(100))
    listing = listed("files", tmp_path)
    assert [entry.name for entry in listing.entries] == ["good"]
    problems = sorted(problem.split()[0].rpartition("/")[2] for problem in listing.problems)
    assert problems == ["lost.fdt", "natus.eeg", "nicolet.e"]
    assert listing.notes[0].endswith("left out: AD/export.mat, AD/packed.zip.")
    assert not is_recording(tmp_path / "AD/good.eeg")


def test_a_bids_folder_does_too(tmp_path):
    save(tmp_path / "sub-1/eeg/sub-1_task-rest_eeg.edf", SIGNAL)
    write.neuroscan(touch(tmp_path / "sub-2/eeg/sub-2_task-rest_eeg.cnt"), SIGNAL)
    touch(tmp_path / "sub-3/eeg/sub-3_task-rest_eeg.e", "x")
    touch(tmp_path / "sub-4/eeg/rest.edf", "x")
    listing = listed("bids", tmp_path)
    assert [entry.name for entry in listing.entries] == ["sub-1", "sub-2"]
    assert "sub-3_task-rest_eeg.e is in an unknown format" in listing.problems[0]
    assert "sub-4/eeg/rest.edf" in listing.notes[0] and "sub-3, sub-4" in listing.notes[1]


@pytest.mark.parametrize(
    ("net", "size", "origin"),
    [
        ("HydroCel GSN 32 1.0", 33, "cap"),
        ("HydroCel GSN 64 1.0", 65, "cap"),
        ("HydroCel GSN 256 1.0", 257, "cap"),
        ("Geodesic Sensor Net 64 2.0", 65, "recording"),
        ("Geodesic Sensor Net 128 2.1", 129, "recording"),
        ("Geodesic Sensor Net 256 2.1", 257, "recording"),
    ],
)
def test_only_a_hydrocel_net_gets_the_hydrocel_table(tmp_path, net, size, origin):
    noise = np.random.default_rng(0).normal(0, 20, (size, 2 * SFREQ))
    raw = read_recording(write.mff(tmp_path / "a.mff", noise, net))
    assert aligned(raw).quality["positions"] == origin
