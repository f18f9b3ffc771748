import json
import shutil

import mne
import numpy as np
import pytest
from edf_files import edf
from hypothesis import given
from hypothesis import strategies as st
from miniatures import config, listed, touch
from signals import CHANNELS, SFREQ, aligned, eeg, folder_config, raw_of

from eegad.data.cohort_loader import load_cohort
from eegad.datasets.formats import read_recording
from eegad.datasets.listing import expand
from eegad.datasets.marks import meanings, state_in_name
from eegad.errors import EegadError
from eegad.preprocessing.source import inspect
from eegad.preprocessing.states import read_states
from eegad.preprocessing.timeline import read_timeline

SIGNAL = eeg(20)
SPELLINGS = {
    "closed": "Eyes Closed|closed eyes|EC|EYES_CLOSED|EyesClosed|eye close|Comment/Eyes shut|"
    "eyes closed, lights off|"
    "Augen zu|Augen geschlossen|yeux fermés|fermeture des yeux|YF|ojos cerrados|occhi chiusi|"
    "olhos fechados|ogen dicht|oczy zamknięte|gözler kapalı|Глаза закрыты|ЗГ|閉眼|闭眼|눈 감음",
    "open": "Eyes Open|open eyes|EO|eyes opened|Augen auf|Augen geöffnet|yeux ouverts|"
    "ojos abiertos|occhi aperti|olhos abertos|ogen open|øjne åbne|Открывание глаз|開眼|睁眼|눈 뜸",
    "hyperventilation": "HV|HV Start|HV 1 min|Hyperventilation|Begin HV|HPN|hiperventilación|"
    "iperpnea|Гипервентиляция|過呼吸|过度换气|과호흡",
    "photic": "Photic On - 3.0 Hz|PHOTO 5Hz|IPS 10 Hz|Photo/HV mark|Fotostimulation|SLI 15|"
    "Flackerlicht|Фотостимуляция|光刺激|闪光刺激",
    "sleep": "Sleep stage N2|asleep|Drowsy|N2|Schlaf|schläfrig|sommeil|sueño|Сон|睡眠",
    "calibration": "CAL mode|PAT 2  CAL|Calibration|BioCal|Kalibrierung|Eichung|Калибровка|校正",
    "hyperventilation ends": "HV End|HV off|Post HV 30 s|HV Ende|fin HPN|Конец ГВ|過呼吸終了",
    "photic ends": "Photic Off|Photic stimulation end|Foto aus|fin SLI",
    "sleep ends": "Awake|Sleep stage W|wach|réveil",
    "": "eye movement|Eye blink|Start Recording|S  2|T0|ECG|No HV|sleep deprived|calm|Dr. EC Smith|"
    "A1+A2 OFF|electrical noise|New Montage - Sleep|Pre HV|boundary",
}


def marked(*marks, seconds=600):
    """A recording whose samples are never read."""
    raw = raw_of(np.zeros((1, 16 * seconds)), ["Cz"], 16)
    onsets, texts, *durations = zip(*((*mark, 0)[:3] for mark in marks), strict=True)
    return raw.set_annotations(mne.Annotations(onsets, *durations, texts), verbose="ERROR")


def closed(raw, own=None):
    states = read_states(raw, own or {})
    sfreq = raw.info["sfreq"]
    return [(round(a / sfreq, 1), round(b / sfreq, 1)) for a, b, name in states if name == "closed"]


@pytest.mark.parametrize("meant", SPELLINGS)
def test_the_usual_spellings_are_known(meant):
    for text in SPELLINGS[meant].split("|"):
        found = [meaning.state + " ends" * meaning.ends for meaning in meanings(text)]
        assert found == [meant] * bool(meant), text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Augen geöffnet", "utf-8"),
        ("Augen geöffnet", "cp1252"),
        ("Глаза открыты", "cp1251"),
        ("開眼", "cp932"),
        ("睁眼", "gbk"),
        ("개안", "cp949"),
    ],
)
def test_a_mark_is_known_in_any_code_page(tmp_path, text, encoding):
    path = edf(tmp_path / "a.edf", SIGNAL[:, :800], marks=[(3, 0, text.encode(encoding))])
    assert aligned(read_recording(path), state="closed").segments == ((0, 600),)


EC, EO = "Eyes closed", "Eyes open"


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ([(100, EO), (120, EC)], [(0, 100), (120, 600)]),
        ([(10, EC), (100, EO)], [(10, 100)]),
        ([(0, EC), (100, EO, 20)], [(0, 100), (120, 600)]),
        ([(0, EC, 1), (100, EO, 1), (200, EC, 1)], [(0, 100), (200, 600)]),
        ([(10, EO, 60), (80, EC, 60)], [(80, 140)]),
        ([(0, EC, 600), (100, EO, 5)], [(0, 100), (105, 600)]),
        ([(0, EC), (50, "HV on"), (60, EO), (70, EC), (230, "HV off")], [(0, 50), (230, 600)]),
        ([(0, EC), (50, "HV")], [(0, 50), (350, 600)]),
        ([(0, EC), (50, "HV"), (200, EC)], [(0, 50), (200, 600)]),
        ([(0, EC), (300, "Post HV")], [(0, 120), (300, 600)]),
        ([(0, EC), (50, "IPS 3 Hz"), (70, "IPS 6 Hz")], [(0, 50), (100, 600)]),
        ([(0, EC), (50, "Photic", 10)], [(0, 50), (60, 600)]),
        ([(0, EC), (50, "asleep"), (400, "awake")], [(0, 50), (400, 600)]),
        ([(0, EC), (50, "asleep")], [(0, 50)]),
        ([(0, EC), (50, "drowsy")], [(0, 50), (110, 600)]),
        ([(0, EC), (10, "Calibration"), (500, EO)], [(0, 10), (40, 500)]),
        ([(10, "EC start"), (70, "EC end")], [(10, 70)]),
        ([(0, "CAL mode"), (8, EC), (590, "CAL mode"), (591, "PAT 2 CAL")], [(8, 590)]),
    ],
)
def test_rest_with_closed_eyes_is_what_a_reader_of_the_marks_would_take(marks, expected):
    assert closed(marked(*marks)) == expected


@given(
    st.lists(
        st.tuples(
            st.floats(0, 59),
            st.sampled_from([EC, EO, "HV", "HV end", "IPS", "sleep", "awake", "CAL", "CAL off"]),
            st.sampled_from([0, 0.5, 7, 100]),
        ),
        min_size=1,
    )
)
def test_the_states_cover_the_recording_once(marks):
    states = read_states(marked(*marks, seconds=60), {})
    assert [0, *(s.stop for s in states)] == [*(s.start for s in states), 960]
    assert all(s.stop > s.start for s in states)


def test_own_marks_come_before_the_usual_ones():
    own = {"open": ["Blick frei"], "closed": ["EO"], "photic": ["L1"], "photic_end": ["L0"]}
    raw = marked((100, "BLICK FREI"), (120, "EO"), (200, "Comment/L1"), (260, "L0"))
    assert closed(raw, own) == [(0, 100), (120, 200), (260, 600)]


def test_a_state_that_is_pulsed_ends_with_its_pulses():
    pulses = [(at, "1") for at in np.arange(20, 80, 0.5)] + [(at, "2") for at in range(100, 160)]
    pulses += [(at, "3") for at in np.arange(180, 240, 0.5)]
    assert closed(marked(*pulses), config("depression")["states"]) == [(20, 80), (180, 240)]


def square_wave(seconds):
    wave = 50 * np.sign(np.sin(2 * np.pi * np.arange(round(seconds * SFREQ)) / 130))
    noise = np.random.default_rng(0).normal(0, 0.5, (19, len(wave)))
    return np.linspace(0.9, 1.1, 19)[:, None] * wave + noise


@pytest.mark.parametrize("marks", [[], [(5.1, 0, "CAL mode")], [(5.1, 0, "CAL"), (20, 0, EO)]])
def test_calibration_is_left_out_until_its_wave_ends_even_without_a_mark(tmp_path, marks):
    signal = np.hstack([SIGNAL[:, :1020], square_wave(4), SIGNAL[:, 1020:]])
    cleaned = aligned(read_recording(edf(tmp_path / "a.edf", signal, marks=marks)))
    (_, start), (stop, end) = cleaned.segments
    assert 950 <= start <= 1020 and 1820 <= stop <= 1900 and end == 4800
    assert "calibration" in cleaned.warnings[0]


def test_a_cohort_keeps_one_state_and_counts_minutes_by_state(tmp_path, cache):
    marks = [(0, 0, "ZU"), (6, 0, "Augen auf"), (9, 0, "ZU"), (12, 3, "HV"), (18, 0, "CAL mode")]
    edf(tmp_path / "a.edf", SIGNAL, marks=marks)
    edf(tmp_path / "b.edf", eeg(4, 1))
    edf(tmp_path / "c_EO.edf", eeg(4, 2))
    data = folder_config(tmp_path, state="closed", states={"closed": ["ZU"], "photic": [7]})
    cohort = load_cohort(data, cache, labelled=False)
    first, second = cohort.subjects
    assert (
        np.array(first.segments).tolist() == (128 * np.array([[0, 6], [9, 12], [15, 18]])).tolist()
    )
    seconds = {k[8:]: round(60 * v) for k, v in first.quality.items() if "minutes_" in k and v}
    assert seconds == {"kept": 12, "closed": 12, "open": 3, "hyperventilation": 3, "calibration": 2}
    assert second.segments == ((0, 512),)
    assert "c_EO.edf" in cohort.notes[0] and "taken to be closed" in cohort.notes[1]
    assert cohort.preprocessing["state"] == "closed"
    assert cohort.preprocessing["states"] == {"closed": ["ZU"]}
    everything = load_cohort(folder_config(tmp_path), cache, labelled=False)
    assert everything.subjects[0].segments == ((0, 18 * 128),)
    assert "state" not in everything.preprocessing and "data.state=closed" in everything.notes[0]


def test_a_state_that_is_absent_or_unknown_is_refused():
    with pytest.raises(EegadError, match="no signal with eyes open"):
        aligned(raw_of(SIGNAL), state="open")
    with pytest.raises(EegadError, match=r"data\.state=close is not known.*closed"):
        aligned(raw_of(SIGNAL), state="close")
    with pytest.raises(EegadError, match="no signal with eyes closed"):
        aligned(raw_of(SIGNAL), state="closed", states={"closed": ["S  4"]})


def test_names_of_files_and_tasks_give_the_eyes():
    names = {"EyesOpen": "open", "resteyesc": "closed", "restEC": "closed", "H07_open": "open"}
    names |= dict.fromkeys(["rest", "EO_1950", "photomark", "S1_EO_EC", "geo"])
    assert {name: state_in_name(name) for name in names} == names


def test_each_dataset_of_a_run_keeps_its_own_marks():
    run = config("multi", datasets=["depression", "caueeg"], options={"caueeg": {"state": "open"}})
    first, second = expand(run | {"state": "closed"})
    assert (first["state"], second["state"]) == ("closed", "open")
    assert first["states"] == config("depression")["states"]


def test_caueeg_keeps_rest_between_its_photic_steps_and_open_eyes(tmp_path, cache):
    events = [[0, "Start Recording"], [800, "Eyes Open"], [1400, "Eyes Closed"]]
    events += [[2000, "Photic On - 3.0 Hz"], [2400, "Eyes Closed"], [3000, "Photic Off"]]
    touch(tmp_path / "event/00001.json", json.dumps(events))
    touch(tmp_path / "annotation.json", '{"data": [{"serial": 1, "symptom": ["normal"]}]}')
    edf(tmp_path / "signal/edf/00001.edf", SIGNAL)
    data = config("caueeg", tmp_path, state="closed", classes=None, jobs=1)
    (subject,) = load_cohort(data, cache, labelled=False).subjects
    assert (np.array(subject.segments) / 128).tolist() == [[0, 3], [8, 10], [15, 20]]


def bids(tmp_path, events, **options):
    stem = tmp_path / "sub-01/eeg/sub-01_task-rest"
    edf(stem.with_name(f"{stem.name}_eeg.edf"), [*SIGNAL, SIGNAL[0]], [*CHANNELS, "ECG"])
    touch(stem.with_name(f"{stem.name}_events.tsv"), events.replace(" ", "\t"))
    (recording,) = listed("bids", tmp_path, **options).entries[0].recordings
    return aligned(recording.load())


def test_bids_events_mark_bad_stretches_boundaries_and_single_channels(tmp_path):
    rows = ["onset duration trial_type value channel", "2 1.5 BAD_move 7 n/a", "n/a n/a x 1 n/a"]
    rows += ["10 n/a n/a boundary n/a", "0 20 BAD_lead 8 ECG", "5 12 bad 9 O1"]
    cleaned = bids(tmp_path, "\n".join(rows))
    assert (cleaned.segments, cleaned.boundaries) == (((0, 400), (700, 4000)), (2000,))
    assert cleaned.quality["interpolated"] == ["O1"]


def test_onsets_in_samples_are_recognised(tmp_path):
    events = "onset duration type\n1 n/a boundary\n"
    assert bids(tmp_path / "a", f"{events}3001 n/a boundary").boundaries == (3000,)
    assert bids(tmp_path / "b", events).boundaries == (200,)
    assert not bids(tmp_path / "c", events, onsets=config("reeg_baca")["onsets"]).boundaries


def with_real_events(shared, tmp_path, name, stem, seconds, **options):
    """The timeline of noise under the publisher's own events, in seconds."""
    accession = config(name)["source"]["openneuro"]
    noise = np.random.default_rng(0).normal(0, 20, (2, 16 * seconds))
    edf(tmp_path / f"{stem}_eeg.edf", noise, ["O1", "O2"], seconds=seconds)
    shutil.copy(shared / "facts/bids" / accession / f"{stem}_events.tsv", (tmp_path / stem).parent)
    shutil.copy(shared / "facts/bids" / accession / "participants.tsv", tmp_path)
    (recording,) = listed(name, tmp_path, raw=True).entries[0].recordings
    settings = {"channels": "native", "states": config(name)["states"]} | options
    return (np.array(inspect(recording.load(), settings).timeline.segments) / 16).round().tolist()


def test_the_depression_sets_breaks_between_blocks_are_left_out(shared, tmp_path):
    stem = "sub-001/eeg/sub-001_task-Rest_run-01"
    kept = with_real_events(shared, tmp_path, "depression", stem, 500, state="closed")
    assert kept == [[108, 175], [187, 254], [347, 415]]


def test_adftds_photic_recordings_lose_their_calibration_and_flashes(shared, tmp_path):
    stem = "sub-001/eeg/sub-001_task-photomark"
    assert with_real_events(shared, tmp_path, "adftd_photic", stem, 330) == [[0, 322]]
    kept = with_real_events(shared, tmp_path, "adftd_photic", stem, 330, state="closed")
    assert kept[:3] == [[0, 4], [14, 24], [34, 44]] and kept[-1] == [299, 322]


REMARKS = {
    "": "can't sleep|cannot sleep|Patient is not asleep|Sleep stage ?|asleep?|Sleep stage unknown|"
    "sleep is not coming|schläft nicht gut|HV will follow|"
    "trying to sleep|sleep apnea|talks about sleep|left arm asleep|sleeping pill|eyes not closed|"
    "unable to keep eyes closed|Comment/No HV|HV: not done|HV - refused|photic not performed|"
    "Photic: no|before HV|will do photic later|hot flash|start of recording|recording closed|"
    "kann nicht schlafen|schläft nicht|Schlaf nicht erreicht|HV nicht möglich|Augen nicht zu|"
    "slaapt niet|sover ikke|ingen sömn|ei nukkuu|ne dort pas|HPN non faite|no duerme|"
    "HV no realizada|não dorme|non dorme|brak HV|HV neprovedena|uyku yok|gözlerini kapatamıyor|"
    "χωρίς υπέρπνοια|не спит|ГВ не проводилась|未入睡|无法入睡|過呼吸 なし|睡眠なし|睡眠薬|"
    "수면 안 함|눈 감지 않음|과호흡 미시행",
    "closed": "eyes closed, can't sleep|no artefacts, eyes closed|eyes closed no movement|"
    "EC (not drowsy)|eyes closed before HV|start steady state ec|Baseline_EC_1|"
    "Augen zu, kein Schlaf|閉眼 体動なし",
    "open": "start steady state eo|EO block 2|start of EO|eyes open not drowsy|début repos YO",
    "hyperventilation ends": "stop HV (patient refused)",
    "open ends": "end steady state eo",
    "photic": "Photic: no driving|Photic No. 3|IPS 10 Hz (no response)",
    "sleep": "light sleep|Sleep onset|stage 2 sleep|patient fell asleep|asleep, no snoring|"
    "non-REM sleep|talking in sleep|sommeil léger|leichter Schlaf|Sleep stage R",
    "sleep ends": "no longer asleep|awake, not drowsy|end of sleep",
}


@pytest.mark.parametrize("meant", REMARKS)
def test_only_what_a_remark_affirms_starts_a_state(meant):
    def read(text):
        return [meaning.state + " ends" * meaning.ends for meaning in meanings(text)]

    texts = REMARKS[meant].split("|")
    assert {text: read(text) for text in texts if read(text) != [meant] * bool(meant)} == {}


def test_a_negation_counts_in_any_code_page():
    for text, code_page in (("não dorme", "utf-8"), ("не спит", "cp1251"), ("未入睡", "gbk")):
        assert not meanings(text.encode(code_page).decode("latin-1"))


def test_a_remark_costs_no_signal_and_an_opening_does():
    assert closed(marked((0, EC), (4, "can't sleep"), (9, "Sleep stage ?"))) == [(0, 600)]
    assert closed(marked((0, EC), (10, "start steady state eo"))) == [(0, 10)]


def test_the_words_for_a_break():
    breaks = (
        "boundary|discontinuity|Comment/Discontinuity|Recording paused|Recording Resumed|data gap|"
        "packet loss|DC Correction/|Aufnahme unterbrochen|discontinuité|Разрыв записи|記録中断"
    )
    others = "discontinuous background|pause in breathing|no gap|coffee break|lost|S  1"
    texts = f"{breaks}|{others}".split("|")
    found = [text for text in texts if read_timeline(marked((15, text))).boundaries]
    assert found == breaks.split("|")
