import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from miniatures import listed, touch
from signals import CHANNELS, SFREQ, eeg, folder_config, raw_of, save
from text_exports import (
    EMOTIV,
    MUSE,
    PERSON,
    SERIAL,
    emotiv,
    from_r,
    joined,
    muse,
    openbci,
    table,
    write,
)

from eegad import calibrate, predict, predict_recording
from eegad.data.cohort_loader import load_cohort
from eegad.datasets.formats import format_of, read_recording
from eegad.datasets.io.raws import facts_of
from eegad.errors import EegadError
from eegad.prediction.batch import find_recordings
from eegad.preprocessing.timeline import read_timeline

SIGNAL = np.round(8 * eeg(12)) / 8
SHORT, NAMES = SIGNAL[:3, :120], ["Fp1", "Cz", "O2"]
EIGHT = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
ROWS = [joined(row) for row in SHORT.T.tolist()]
HEADER = joined(NAMES)


def holds(raw, signal, names, sfreq):
    np.testing.assert_allclose(raw.get_data() * 1e6, signal, atol=1e-6)
    return (raw.ch_names, raw.info["sfreq"]) == (list(names), sfreq)


def without(count, *lost):
    return [i for i in range(count) if not any(a <= i < b for a, b in lost)]


def numbered(first, step=1):
    return [f"{first + i * step:.7g},{row}" for i, row in enumerate(ROWS)]


LAYOUTS = {
    "plain.csv": [HEADER, *ROWS],
    "packed.CSV.gz": [HEADER, *ROWS],
    "tabs.tsv.gz": [line.replace(",", "\t") for line in [HEADER, *ROWS]],
    "spaces.txt": [line.replace(",", "   ") for line in ["#," + HEADER, *ROWS]],
    "german.csv": [line.replace(",", ";").replace(".", ",") for line in ["sep=,", HEADER, *ROWS]],
    "titled.csv": [f"{PERSON},,", ",,", HEADER, "", *ROWS, ",,", ""],
    "pandas.csv": ["," + HEADER, *numbered(0)],
    "r.csv": [HEADER, *numbered(1)],
    "samples.csv": ["time," + HEADER, *numbered(0)],
    "labels.csv": ["EEG FP1-REF,eeg.cz,O2 (µV),Cz.Theta,subject", *(f"{r},1,S7" for r in ROWS)],
    "described.csv": [HEADER, "(left),(top),(right)", *ROWS],
    "millivolts.csv": [HEADER, "mV,mV,mV", *(joined(row) for row in SHORT.T / 1000)],
    "volts.csv": ["Fp1 [V],Cz [V],O2 [V]", *(joined(row) for row in SHORT.T / 1e6)],
}
UNNAMED = {
    "bare.csv": ROWS,
    "indexed.csv": numbered(0),
    "timed.csv": numbered(0, 1 / SFREQ),
    "pandas.csv": [",0,1,2", *numbered(0)],
    "r.csv": ['"","V1","V2","V3"', *numbered(1)],
    "words.csv": ["left,middle,right", *ROWS],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_table_gives_its_samples_however_it_was_saved(tmp_path, name):
    path = write(tmp_path / name, LAYOUTS[name])
    raw = read_recording(path, sfreq=SFREQ)
    assert holds(raw, SHORT, NAMES, SFREQ) and not len(raw.annotations)
    with pytest.raises(EegadError, match=r"does not state its sampling rate.*data\.text\.sfreq"):
        read_recording(path)


@pytest.mark.parametrize("name", UNNAMED)
def test_names_are_asked_for(tmp_path, name):
    path = write(tmp_path / name, UNNAMED[name])
    assert holds(read_recording(path, sfreq=SFREQ, channels=NAMES), SHORT, NAMES, SFREQ)
    with pytest.raises(EegadError, match=r"its 3 channels.*data\.text\.channels"):
        read_recording(path, sfreq=SFREQ)
    with pytest.raises(EegadError, match=r"3 channels, and data\.text\.channels names 2"):
        read_recording(path, sfreq=SFREQ, channels=NAMES[:2])


def test_a_row_for_each_channel(tmp_path):
    rows = [joined(row, "\t") for row in SIGNAL[:3].tolist()]
    path = write(tmp_path / "bare.tsv", rows)
    assert holds(read_recording(path, sfreq=SFREQ, channels=NAMES), SIGNAL[:3], NAMES, SFREQ)
    named = [f"{name}\t{row}\t" for name, row in zip(NAMES, rows, strict=True)]
    path = write(tmp_path / "named.txt", [joined(["Time", *range(0, 12000, 5)], "\t"), *named])
    assert holds(read_recording(path, sfreq=SFREQ), SIGNAL[:3], NAMES, SFREQ)


def test_row_numbers_cannot_be_named_as_an_electrode(tmp_path):
    with pytest.raises(EegadError, match=r"3 channels, and data\.text\.channels names 4"):
        read_recording(write(tmp_path / "a.csv", numbered(0)), sfreq=SFREQ, channels=["F3", *NAMES])


def test_times_that_cannot_be_read_are_reported(tmp_path):
    path = write(tmp_path / "a.csv", ["time," + HEADER, *(f"noon,{row}" for row in ROWS)])
    assert "not understood" in facts_of(read_recording(path, sfreq=SFREQ)).warnings[0]


def test_columns_that_are_only_counted_are_no_electrodes(tmp_path):
    path = table(tmp_path / "a.csv", SIGNAL[:8, :120], [f"c{n}" for n in range(1, 9)])
    with pytest.raises(EegadError, match="does not name the electrodes"):
        read_recording(path, sfreq=SFREQ)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.sampled_from([",", ", ", ";", "\t", "|"]),
    st.sampled_from(["{}", '"{}"', "{:.6e}"]),
)
def test_encodings_line_ends_and_quotes_change_nothing(tmp_path_factory, code, end, between, form):
    rows = [joined(map(form.format, row), between) for row in SHORT.T.tolist()]
    lines = ["Müller", joined(NAMES, between), *rows]
    path = write(tmp_path_factory.mktemp("text") / "a.csv", lines, code, end)
    assert holds(read_recording(path, sfreq=SFREQ), SHORT, NAMES, SFREQ)


@pytest.mark.parametrize(
    "lines",
    [
        ["time," + HEADER, *numbered(0, 1 / SFREQ)],
        ["Time (ms)," + HEADER, *numbered(0, 1000 / SFREQ)],
        ["Timestamp," + HEADER, *(f"2020-01-01 10:00:00.{5 * i:03},{ROWS[i]}" for i in range(120))],
        ["# Sampling rate: 200 Hz", HEADER, *ROWS],
    ],
)
def test_a_rate_that_the_file_gives_is_used_and_not_overruled(tmp_path, lines):
    path = write(tmp_path / "a.csv", lines)
    assert holds(read_recording(path), SHORT, NAMES, SFREQ)
    assert holds(read_recording(path, sfreq=SFREQ), SHORT, NAMES, SFREQ)
    with pytest.raises(EegadError, match=r"200 Hz, which contradicts data\.text\.sfreq=205"):
        read_recording(path, sfreq=205)


def test_times_without_a_unit_only_suggest_a_rate(tmp_path):
    with pytest.raises(EegadError, match="suggests about 200 Hz"):
        read_recording(write(tmp_path / "a.csv", ["Time," + HEADER, *numbered(0, 5)]))


def test_names_that_the_file_gives_are_not_overruled(tmp_path):
    path = table(tmp_path / "a.csv", SHORT, NAMES)
    raw = read_recording(path, sfreq=SFREQ, channels=["fp1", "O2"])
    assert holds(raw, SHORT[[0, 2]], ["Fp1", "O2"], SFREQ)
    for names in (NAMES[::-1], ["Fp1", "Cz", "O1"]):
        with pytest.raises(EegadError, match="Fp1, Cz, O2, which contradicts"):
            read_recording(path, sfreq=SFREQ, channels=names)


def test_emotiv(tmp_path):
    rows = without(700, (120, 135), (300, 428))  # the counter does not show the second loss
    raw = read_recording(emotiv(tmp_path / "a.csv", SIGNAL[:14], rows, range(500, 520)))
    assert holds(raw, SIGNAL[:14, rows] + 4200, EMOTIV, 128)
    assert read_timeline(raw).segments == ((0, 120), (120, 285), (285, 357), (377, 557))
    assert raw.annotations.onset[raw.annotations.description == "7"].tolist() == [0.5]
    assert "missing in 2 places" in facts_of(raw).warnings[0]


def test_a_header_that_its_time_stamps_contradict_is_refused(tmp_path):
    path = emotiv(tmp_path / "a.csv", SIGNAL[:14, :200], rate=256)
    with pytest.raises(EegadError, match="256 Hz, but its time stamps show 128 Hz"):
        read_recording(path)
    assert read_recording(path, sfreq=128).info["sfreq"] == 128


@pytest.mark.parametrize("jitter", [0, 0.015])
def test_muse(tmp_path, jitter):
    rows = without(2400, (600, 612), (1200, 1800))
    raw = read_recording(muse(tmp_path / "a.csv", SIGNAL[:4], rows, jitter))
    assert holds(raw, SIGNAL[:4, rows], MUSE, 256)
    assert read_timeline(raw).segments == ((0, 600), (600, 1188), (1188, 1788))


@pytest.mark.parametrize("layout", ["header", "zeros", "plain"])
def test_openbci(tmp_path, layout):
    rows = without(2400, (254, 258), (900, 1412))
    path = openbci(tmp_path / "a.txt", SIGNAL[:8], rows, layout)
    raw = read_recording(path, channels=EIGHT)
    assert holds(raw, SIGNAL[:8, rows], EIGHT, 250)
    assert read_timeline(raw).segments == ((0, 254), (254, 896), (896, 1884))
    with pytest.raises(EegadError, match="does not name the electrodes of its 8 channels"):
        read_recording(path)


def test_openbcis_own_samples(shared):
    paths = sorted((shared / "data/openbci").glob("*.txt"))
    assert len(paths) == 3
    for path in paths:
        rows = [line for line in path.read_text().splitlines() if line[0].isdigit() and ":" in line]
        raw = read_recording(path, channels=EIGHT)
        assert holds(raw, np.loadtxt(rows, delimiter=",", usecols=range(1, 9)).T, EIGHT, 250)
        assert not len(raw.annotations)


def test_a_counter_in_a_table_from_r_shows_lost_packets(tmp_path):
    rows = without(400, (200, 203))
    raw = read_recording(from_r(tmp_path / "a.csv.gz", SIGNAL[:14], rows), sfreq=128)
    assert holds(raw, SIGNAL[:14, rows], EMOTIV, 128)
    assert read_timeline(raw).segments == ((0, 200), (200, 397))


def test_missing_values_and_a_cut_last_line(tmp_path):
    path = write(tmp_path / "a.csv", [HEADER, *ROWS[:50], "1,NA,", ",,", *ROWS[50:], "1.5,2"])
    raw = read_recording(path, sfreq=SFREQ)
    assert holds(raw, np.insert(SHORT, 50, [1, np.nan, np.nan], axis=1), NAMES, SFREQ)
    assert read_timeline(raw).segments == ((0, 51), (51, 121))
    assert "last line" in facts_of(raw).warnings[0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER, *ROWS[:50], f"1,{PERSON},3", *ROWS], "line 52: column 2 is not a plain number"),
        ([HEADER, *ROWS[:50], PERSON, *ROWS], "line 52 does not have the 3 columns"),
        ([HEADER, *ROWS[:50], "1,5,2,5,3,5", *ROWS], "line 52 does not have the 3 columns"),
        ([f"title:{PERSON}, headset serial:{SERIAL}", HEADER], "no rows of numbers"),
        ([f"title:{PERSON}, headset serial:{SERIAL},", *ROWS], "does not name the electrodes"),
        ([f"{PERSON},{SERIAL},x 1", *ROWS], "does not name the electrodes"),
    ],
)
def test_a_bad_file_is_refused_without_its_text(tmp_path, lines, message):
    with pytest.raises(EegadError, match=message) as error:
        read_recording(write(tmp_path / "a.csv", lines), sfreq=SFREQ)
    assert PERSON not in str(error.value) and SERIAL not in str(error.value)


def tables_that_are_no_signal(root):
    numbers = np.arange(600).reshape(3, 200)
    return [
        table(root / "people.csv", numbers, ["id", "age", "label"]),
        table(root / "powers.csv", numbers, ["subject", "O1", "O2"]),
        table(root / "participants.tsv", numbers, ["a1", "a2", "a3"], "\t"),
        table(root / "sub-1_physio.tsv.gz", numbers, separator="\t"),
        table(root / "events.csv", numbers, ["onset", "duration", "value"]),
        write(root / "list.csv", ["path,subject,label", *(f"{n}.edf,{n},1" for n in range(200))]),
        touch(root / "notes.txt", "Recorded on 3 days."),
    ]


def names_in(root, **options):
    return [entry.name for entry in listed("files", root, **options).entries]


def test_a_folder_of_text_files_lists_its_signals_alone(tmp_path):
    assert {format_of(path) for path in tables_that_are_no_signal(tmp_path)} == {None}
    table(tmp_path / "scores.csv", SHORT, ["memory", "speed", "mood"])
    signals = [table(tmp_path / name, SHORT, NAMES) for name in ("a.csv.gz", "b.tsv")]
    table(tmp_path / "c.txt", SHORT)
    assert names_in(tmp_path) == ["a", "b"] and names_in(signals[1]) == ["b"]
    assert names_in(tmp_path, text={"channels": NAMES}) == ["a", "b", "c"]
    assert find_recordings([str(tmp_path)]) == list(map(str, signals))


def test_text_beside_other_recordings_is_read_only_on_request(tmp_path, capsys):
    edf = save(tmp_path / "a.edf", SIGNAL[:, :400])
    with pytest.raises(EegadError, match=r"data\.text\.sfreq would have no effect"):
        names_in(tmp_path, text={"sfreq": 200})
    for name in ("a.csv", "b.csv"):
        table(tmp_path / name, SHORT, NAMES)
    assert names_in(tmp_path) == ["a"] and "a.csv, b.csv" in listed("files", tmp_path).notes[0]
    assert find_recordings([str(tmp_path)]) == [str(edf)] and "left out" in capsys.readouterr().err
    entries = listed("files", tmp_path, text={"sfreq": 200}).entries
    assert [r.name for entry in entries for r in entry.recordings] == ["a.edf", "b.csv"]


@pytest.mark.parametrize(
    "text", [{"sfreq": 0}, {"sfreq": "fast"}, {"channels": ["T3", "T7"]}, {"channels": 5}, {"a": 1}]
)
def test_impossible_options_are_refused(tmp_path, text):
    with pytest.raises(EegadError, match=r"data\.text\S* (must|is not)|is not known"):
        names_in(tmp_path, text=text)


def test_a_cohort_follows_the_options_and_stores_no_name(tmp_path, cache):
    table(tmp_path / "bare/a.csv", SIGNAL[:, :800])

    def cohort(sfreq, channels):
        data = folder_config(tmp_path / "bare", text={"sfreq": sfreq, "channels": channels})
        return load_cohort(data, cache, labelled=False)

    cohorts = [cohort(200, "standard"), cohort(100, "standard"), cohort(200, "nihon_kohden")]
    assert [one.subjects[0].segments[0][1] / 128 for one in cohorts] == [4, 8, 4]
    assert len({(one.fingerprint, one.subjects[0].labels) for one in cohorts}) == 3
    emotiv(tmp_path / "headset/a.csv", SIGNAL[:14, :512])
    load_cohort(folder_config(tmp_path / "headset"), cache, labelled=False)
    stored = b"".join(path.read_bytes() for path in cache.rglob("*.json"))
    assert b"source_sfreq" in stored
    assert PERSON.encode() not in stored and SERIAL.encode() not in stored


def test_prediction_asks_for_what_is_missing_and_then_scores_the_same_signal(tmp_path, capsys):
    path = table(tmp_path / "a.csv", SIGNAL)
    assert "as in --channels Fp1,Fp2" in predict_recording(path)["reason"]
    assert "with --sfreq." in predict_recording(path, channels=CHANNELS)["reason"]
    expected = predict_recording(raw_of(SIGNAL), cleaned=True, sfreq=100)
    assert "It is no text file, so --sfreq had no effect." in expected["warnings"]
    predict.main([str(path), "--json", "--cleaned", "--sfreq=200", "--channels", joined(CHANNELS)])
    (result,) = json.loads(capsys.readouterr().out)
    assert result["probabilities"] == pytest.approx(expected["probabilities"])


@pytest.mark.parametrize("command", [predict, calibrate])
def test_flags_that_suit_no_file_are_refused(tmp_path, capsys, command):
    with pytest.raises(SystemExit) as stop:
        command.main([str(tmp_path / "a.edf"), "--out", str(tmp_path), "--sfreq", "200"])
    assert "--sfreq would have no effect" in f"{stop.value}{capsys.readouterr().err}"
