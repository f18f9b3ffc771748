"""Each publisher's own layout, in miniature and with its quirks."""

import json

import numpy as np
import pytest
from miniatures import (
    NK,
    STD,
    config,
    labels,
    listed,
    microvolts,
    noise,
    spans,
    touch,
    write_adfsu,
    write_adsz,
    write_apava,
    write_edf,
    write_padic,
    write_set,
)
from signals import eeg

from eegad.data.cohort_loader import list_cohort, load_cohort
from eegad.data.splits import make_folds
from eegad.datasets import padic
from eegad.errors import EegadError


def test_padic_has_a_person_per_column_and_a_rate_per_recording(tmp_path):
    patients = [[("c", 500, noise(1)), ("a", 200, noise(2))], [("b", 500, noise(3))]]
    write_padic(tmp_path / "alz_c1_new.mat", "alz_r", patients)
    write_padic(tmp_path / "controls_c1_new.mat", "controls_r", [[("a", 200, noise(4))]], True)
    touch(tmp_path / "mci_c1_new.mat", "cut short")
    listing = listed("padic", tmp_path, channel_order="standard")
    people = [(entry.name, entry.label, entry.person) for entry in listing.entries]
    assert people == [
        ("AD/1-2", "AD", "AD-1"),
        ("AD/2", "AD", "AD-2"),
        ("AD/1", "AD", "AD-1"),
        ("HC/1", "HC", "HC-1"),
    ]
    for entry, seed, sfreq in zip(listing.entries, (2, 3, 1, 4), (200, 500, 500, 200), strict=True):
        np.testing.assert_allclose(microvolts(entry.recordings[0]), noise(seed), atol=1e-4)
        assert entry.recordings[0].load().info["sfreq"] == sfreq
    assert listing.entries[1].info == {"age": 71, "sex": "F"}
    assert "mci_c1_new.mat is not a complete" in listing.problems[0]
    reordered = listed("padic", tmp_path, channel_order="nihon_kohden")
    assert reordered.entries[0].recordings[0].load().ch_names == NK


def padic_in_order(root, signals, **orders):
    for group, order in orders.items():
        rows = [STD.index(name) for name in order]
        padded = (np.c_[np.zeros((19, 600)), signal[rows]] for signal in signals)
        people = [[(f"s{index}", 200, signal)] for index, signal in enumerate(padded)]
        write_padic(root / f"{group}_c1_new.mat", f"{group}_r", people, group == "controls")
    return root


def padic_channels(root, **options):
    return listed("padic", root, **options).entries[0].recordings[0].load().ch_names


@pytest.mark.parametrize(("name", "order"), [("standard", STD), ("nihon_kohden", NK)])
def test_padics_channel_order_is_found_once_and_said(tmp_path, monkeypatch, name, order):
    padic_in_order(tmp_path, [eeg(seed=n) for n in range(3)], alz=order, controls=order)
    assert padic_channels(tmp_path) == order
    assert padic_channels(tmp_path, channel_order=STD[::-1]) == STD[::-1]
    monkeypatch.delattr(padic, "correlations")
    assert f"the {name} order" in listed("padic", tmp_path).notes[0]


def test_padic_is_refused_if_the_order_is_unclear_or_differs_between_files(tmp_path):
    signals = [eeg(seed=n) for n in range(3)]
    for unclear, order in ((signals, sorted(STD)), ([noise(0, 2000)], STD), ([0 * eeg()], STD)):
        with pytest.raises(EegadError, match=r"do not show the order.*data\.channel_order"):
            listed("padic", padic_in_order(tmp_path, unclear, alz=order))
    with pytest.raises(EegadError, match=r"mci_c1_new\.mat does not seem"):
        listed("padic", padic_in_order(tmp_path, signals, alz=NK, controls=NK, mci=STD))


def test_padics_channel_order_is_found_in_real_signals(shared, tmp_path):
    signals = []
    for entry in listed("eegmat", shared / "data/eegmat").entries[:4]:
        raw = entry.recordings[0].load().resample(200, verbose="ERROR")
        signals.append(1e6 * raw.get_data([f"EEG {name}" for name in STD]))
    for order in (STD, NK):
        assert padic_channels(padic_in_order(tmp_path, signals, alz=order)) == order


@pytest.fixture(scope="module")
def caueeg(tmp_path_factory):
    root = tmp_path_factory.mktemp("caueeg") / "caueeg-dataset"
    symptoms = [["dementia", "ad", "load"], ["mci", "mci_amnestic"], ["normal", "smi"], ["tga"]]
    symptoms += [["dementia", "vd"]]
    records = [{"serial": f"{i:05d}", "age": 70, "symptom": s} for i, s in enumerate(symptoms, 1)]
    touch(root / "annotation.json", json.dumps({"data": records}))
    parts = {
        "train_split": records[:1],
        "validation_split": records[1:2],
        "test_split": records[2:3],
    }
    touch(root / "dementia-no-overlap.json", json.dumps(parts))
    names = "Fp1 F3 C3 P3 O1 Fp2 F4 C4 P4 O2 F7 T3 T5 F8 T4 T6 FZ CZ PZ"
    names = [f"{name}-AVG" for name in names.split()] + ["EKG", "Photic"]
    events = [[0, "Start Recording"], [100, "Eyes Open"], [1000, "Paused"]]
    events += [[1400, "Recording Resumed"], [2000, "Photic On - 3.0 Hz"], [2900, "MOVE"]]
    events += [[9000, "Paused"]]
    for number, record in enumerate(records):
        padded = np.pad(noise(number, 3000, 21), ((0, 0), (0, 200)))
        write_edf(root / f"signal/edf/{record['serial']}.edf", padded, names, 200)
        touch(root / f"event/{record['serial']}.json", json.dumps(events))
    return root.parent


def test_caueeg_drops_padding_pauses_and_a_second_round_artefacts(caueeg):
    listing = listed("caueeg", caueeg)
    assert list(labels(listing).values()) == ["DEM", "MCI", "HC", "OTHER", "DEM"]
    assert "no patient IDs" in listing.notes[0]
    raw = listing.entries[0].recordings[0].load()
    np.testing.assert_allclose(raw.get_data()[:19] * 1e6, noise(0, 3000, 21)[:19], atol=0.01)
    assert spans(raw, "BAD") == [(0, 1.5), (5, 7), (13.5, 15)]


def test_caueeg_can_separate_ad_and_follow_the_publishers_lists(caueeg, cache):
    found = labels(listed("caueeg", caueeg, separate_ad=True))
    assert (found["00001"], found["00005"]) == ("AD", "DEM")
    roll = list_cohort(config("caueeg", caueeg, subset="dementia-no-overlap"), cache)
    assert [member.name for member in roll.roster] == ["00001", "00002", "00003"]
    assert roll.datasets["caueeg"]["fixed"] == {"val": ["00002"], "test": ["00003"]}


BIOSEMI = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]


def test_brainlat_skips_the_files_published_broken_and_tells_namesakes_apart(tmp_path, cache):
    root = tmp_path / "EEG data"
    signal = noise(0, 2048, 128)
    write_set(root / "1_AD/AR/sub-30001/eeg/s6_sub-30001_rs-HEP_eeg.set", signal, BIOSEMI, 512)
    for path in (
        "3_PD/AR/sub-40001/eeg/sub-40001_PD_reject.set",
        "3_PD/CL/sub-40001/eeg/sub-40001_rs_eeg.set",
        "4_MS/AR/suj_501/Suj_501_extero.set",
        "5_HC/AR/sub-10002/eeg/s6_sub-10002_rs_eeg.set",
        "5_HC/AR/sub-100012/eeg/s6_sub-100012_rs_eeg.set",
        "5_HC/CL/sub-100013/eeg/s6_sub-100013_rs_eeg.set",
        "5_HC/AR/SYNAPSE_METADATA_MANIFEST.tsv",
    ):
        touch(root / path)
    touch(root / "1_AD/Demographics_AD_EEG_data.csv", "id EEG,Age,sex\nsub-30001,81,1\n")
    resting = listed("brainlat", tmp_path, published={"MS": 1})
    assert "suj_501" not in labels(resting) and "Suj_501_extero.set" in resting.notes[-1]
    listing = listed("brainlat", tmp_path, rest_only=False)
    names = ["sub-30001", "3_PD/CL/sub-40001", "suj_501", "sub-100012", "sub-10002"]
    assert list(labels(listing).items()) == list(
        zip(names, ["AD", "PD", "MS", "HC", "HC"], strict=True)
    )
    assert listing.problems == []
    assert "3_PD/AR/sub-40001, sub-100013" in listing.notes[0]
    assert listing.entries[0].info == {"age": 81, "sex": "M", "site": "AR"}


@pytest.mark.parametrize("name", ["Demographics_HC_EEG_data.csv", "demographics_hc_eeg_data.csv"])
def test_brainlats_table_gives_each_sites_person_an_age_and_a_sex(tmp_path, name):
    for site in ("AR", "CL"):
        touch(tmp_path / f"5_HC/{site}/sub-10001/eeg/sub-10001_rs_eeg.set")
    rows = "path,id EEG,sex,Age\n5_HC/AR,sub-10001,0,70\n5_HC/CL,sub-10001,1,64\n"
    touch(tmp_path / "5_HC" / name, rows)
    assert [entry.info for entry in listed("brainlat", tmp_path).entries] == [
        {"age": 70, "sex": "F", "site": "AR"},
        {"age": 64, "sex": "M", "site": "CL"},
    ]


def test_brainlats_c3_is_not_the_ten_twenty_c3(tmp_path, cache):
    signal = noise(0, 2048, 128)
    signal[BIOSEMI.index("D19")] *= 3  # the BioSemi site nearest to C3
    write_set(tmp_path / "1_AD/AR/sub-30001/eeg/s6_sub-30001_rs_eeg.set", signal, BIOSEMI, 512)
    cohort = load_cohort(config("brainlat", tmp_path, jobs=1), cache, labelled=False)
    assert cohort.channels[cohort.subjects[0].signal().std(1).argmax()] == "C3"


def test_adfsu_joins_eye_states_and_expects_only_the_published_empty_folder(tmp_path):
    root = tmp_path / "EEG_data"
    folders = ["AD/Eyes_closed/Paciente10", "AD/Eyes_closed/Paciente5", "AD/Eyes_open/Paciente5"]
    for seed, folder in enumerate([*folders, "Healthy/Eyes_closed/Paciente5"]):
        write_adfsu(root / folder, noise(seed))
    (root / "Healthy/Eyes_open/Paciente5").mkdir(parents=True)
    listing = listed("adfsu", tmp_path)
    assert list(labels(listing)) == ["AD/Paciente5", "AD/Paciente10", "Healthy/Paciente5"]
    assert (listing.problems, "is empty" in listing.notes[0]) == ([], True)
    for recording, seed in zip(listing.entries[0].recordings, (1, 2), strict=True):
        np.testing.assert_allclose(microvolts(recording), noise(seed), atol=1e-4)
    (root / folders[0] / "Cz.txt").unlink()
    assert "lacks Cz.txt" in listed("adfsu", root).problems[0]
    touch(root / folders[1] / "O1.txt", "1\n2\n")
    with pytest.raises(EegadError, match=r"O1\.txt has 2 lines"):
        listing.entries[0].recordings[0].load()


def test_adsz_files_are_numbered_as_in_the_papers_and_mtdnets_lists_leak(tmp_path, cache):
    patients = [f"AD/e{eyes}0{a}0{b}" for eyes in "co" for a in (1, 2, 3) for b in (1, 2, 3, 4)]
    numbers = (20, 21, 22, 23, 24, 25, 27, 28, 29, 32, 33, 35)
    names = patients + [f"Healthy/eeg{n}{eyes}1" for n in numbers for eyes in "co"]
    for name in names:
        touch(tmp_path / f"dataset/alzheimer/{name}.out")
    touch(tmp_path / "dataset/schizophrenia/Healthy/s01.out")
    write_adsz(tmp_path / "dataset/alzheimer/AD/ec0101.out", noise(0))
    listing = listed("adsz", tmp_path)
    assert (list(labels(listing)), listing.problems, listing.notes) == (names, [], [])
    assert len({entry.person for entry in listing.entries}) == 24
    np.testing.assert_allclose(microvolts(listing.entries[0].recordings[0]), noise(0), atol=1e-4)

    def published(people):
        roll = list_cohort(config("adsz", tmp_path, people=people), cache)
        lists = {"adsz": roll.datasets["adsz"]["fixed"]}
        return make_folds({"name": "published"}, roll.roster, roll.classes, 0, lists)[0]

    with pytest.raises(EegadError, match="one person"):
        published("content")
    number = {f"adsz/{name}": index for index, name in enumerate(names, 1)}
    fold = published("paper")
    assert [number[name] for name in fold.val] == [*range(15, 20), *range(39, 44)]
    assert [number[name] for name in fold.test] == [*range(20, 25), *range(44, 49)]


def test_copies_within_adfsu_and_in_adsz_are_one_person(tmp_path, cache):
    for patient, seed in ((1, 1), (2, 2), (40, 40), (41, 40)):
        write_adfsu(tmp_path / f"adfsu/AD/Eyes_closed/Paciente{patient}", noise(seed, 1024))
    write_adsz(tmp_path / "adsz/AD/ec0101.out", noise(1, 1024))
    write_adsz(tmp_path / "adsz/AD/eo0101.out", noise(7, 1280))
    cfg = config("multi", tmp_path, datasets=["adfsu", "adsz"], jobs=1)
    people = {}
    for subject in load_cohort(cfg, cache, labelled=False).subjects:
        people.setdefault(subject.person, []).append(subject.name[3:])
    expected = [["Paciente1", "ec0101", "eo0101"], ["Paciente2"], ["Paciente40", "Paciente41"]]
    assert sorted(people.values()) == expected


def test_apava_keeps_trials_apart_and_reads_a_lone_trial(tmp_path):
    names = sorted(set(STD) - {"Fz", "Cz", "Pz"})
    for number, n_trials in ((1, 3), (5, 1)):
        trials = [noise(index, 1280, 16) for index in range(n_trials)]
        write_apava(tmp_path / f"preproctrials{number:02d}.mat", trials, names)
    touch(tmp_path / "preproctrials23.mat", "cut short")
    listing = listed("apava", tmp_path)
    assert list(labels(listing).values()) == ["AD", "HC", "HC"]
    three, lone, broken = (entry.recordings[0] for entry in listing.entries)
    assert three.load().ch_names == names
    assert spans(three.load(), "EDGE") == [(5, 5), (10, 10)]
    np.testing.assert_allclose(microvolts(three)[:, 2560:], noise(2, 1280, 16), atol=1e-4)
    np.testing.assert_allclose(microvolts(lone), noise(0, 1280, 16), atol=1e-4)
    with pytest.raises(EegadError, match="not a FieldTrip file"):
        broken.load()


def test_tdbrain_takes_each_persons_first_stated_indication(tmp_path):
    rows = ["participants_ID\tindication\tage\t", "sub-1\tHealthy \t40,5\t", "\t\t\t"]
    rows += [
        "sub-2\tREPLICATION\t30\t",
        "sub-3\t\t50\t",
        "sub-3\tMDD/ adhd\t51\t",
        "sub-3\tSMC\t52\t",
    ]
    touch(tmp_path / "derivatives/TDBRAIN_participants_V2.tsv", "\n".join(rows))
    header = ",".join([*STD, "VPVA", "Mass"])
    for n, session, eyes in ((1, 1, "EC"), (1, 1, "EO"), (1, 2, "EC"), (2, 1, "EC"), (3, 1, "EC")):
        name = f"sub-{n}/ses-{session}/eeg/sub-{n}_ses-{session}_task-rest{eyes}_eeg.csv"
        path = touch(tmp_path / "derivatives" / name)
        np.savetxt(path, noise(n, 500, 21).T, "%.3f", ",", header=header, comments="")
    listing = listed("tdbrain", tmp_path)
    assert labels(listing) == {"sub-1": "HC", "sub-3": "DEP+ADHD"}
    assert (len(listing.entries[0].recordings), listing.entries[0].info) == (3, {"age": 40.5})
    np.testing.assert_allclose(
        microvolts(listing.entries[1].recordings[0]), noise(3, 500, 21)[:19], atol=1e-4
    )
    closed = listed("tdbrain", tmp_path, task="restEC", missing_label="OTHER")
    assert [(e.label, len(e.recordings)) for e in closed.entries[:2]] == [("HC", 2), ("OTHER", 1)]


@pytest.mark.parametrize(
    "groups", [("00_epilepsy", "01_no_epilepsy"), ("epilepsy_edf", "no_epilepsy_edf")]
)
def test_tuep_groups_sessions_by_person_in_both_releases(tmp_path, groups):
    names = [f"EEG {name.upper()}-REF" for name in STD]
    for seed, (group, person) in enumerate([(0, "aaaaaanr"), (0, "aaaaaanr"), (1, "aaaaaebo")]):
        folder = tmp_path / "v2" / groups[group] / person / f"s00{seed}_2003" / "01_tcp_ar"
        write_edf(folder / f"{person}_s00{seed}_t001.edf", noise(seed), names, 256)
    listing = listed("tuep", tmp_path)
    assert labels(listing) == {"aaaaaanr": "EPI", "aaaaaebo": "NO_EPI"}
    np.testing.assert_allclose(microvolts(listing.entries[0].recordings[1]), noise(1), atol=0.01)
    assert len(listed("tuep", tmp_path, max_recordings=1).entries[0].recordings) == 1


@pytest.mark.parametrize(
    "name", ["padic", "caueeg", "brainlat", "adfsu", "adsz", "apava", "tdbrain", "tuep", "eegmat"]
)
def test_a_missing_or_wrong_folder_says_where_to_get_the_files(tmp_path, name):
    for root in (None, tmp_path / "absent", tmp_path):
        with pytest.raises(EegadError, match=r"Get the files from .* data\.root .* which holds"):
            listed(name, root)
