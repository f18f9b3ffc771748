"""The Python interface, as a notebook uses it."""

import pickle

import mne
import numpy as np
import pandas as pd
import pytest
import sklearn
import torch
from jobs import COHORT, NET, TINY, write
from signals import eeg, save
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GroupKFold, cross_val_score

import eegad
from eegad.storage.files import read_json

SHORT = ["trainer.max_epochs=2", "data.batch_size=32"]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folds = ["split=kfold", "split.folds=2", "trainer.max_epochs=2"]
    return eegad.run(*TINY, *folds, folder=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def cohort():
    return eegad.load_cohort(*COHORT)


def test_a_run_gives_its_files_as_data(result):
    assert result.metrics == read_json(result.folder / "metrics.json")
    right = result.subjects.label == result.subjects.predicted
    assert right.mean() == pytest.approx(result.scores.loc["Subject accuracy", "test"])
    np.testing.assert_allclose(result.subjects.p_HC + result.subjects.p_AD, 1, atol=1e-5)
    assert result.history[["fold", "epoch"]].to_numpy().tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert "<table" in result._repr_html_() and "simulated" in result._repr_html_()


@pytest.mark.parametrize(
    ("override", "message"),
    [("model=mtdent", "Did you mean mtdnet"), ("seed=1,2", "seed=1,2"), (["seed=1"], "one string")],
)
def test_a_wrong_override_is_an_eegad_error(workspace, override, message):
    with pytest.raises(eegad.EegadError, match=message):
        eegad.run(override)


def test_a_loaded_model_predicts_and_embeds_a_file_or_a_raw(result, tmp_path):
    model, path = eegad.load(result.folder), save(tmp_path / "new.edf", eeg(12))
    raw = mne.io.read_raw(path, preload=True, verbose="ERROR")
    prediction = model.predict(path)
    assert prediction == eegad.predict_recording(path, result.folder)
    assert model.predict(raw)["probabilities"] == pytest.approx(prediction["probabilities"])
    assert "<table" in prediction._repr_html_()
    table = model.predict([path, tmp_path / "absent.edf"])
    assert table.p_AD[0] == prediction["probabilities"]["AD"] and table.status[1] == "refused"

    embedded, network = model.embed(raw, fold=1), model.network(1)
    assert embedded.ndim == 2 and len(embedded) == 23  # 12 s in 1 s windows that overlap by half
    from_embedding = network.head(torch.from_numpy(embedded)).softmax(-1).detach()
    np.testing.assert_allclose(
        from_embedding, network.predict_windows(model.windows(raw)), atol=1e-5
    )


def test_a_cohort_gives_its_table_windows_and_signals(cohort):
    assert cohort.table.label.value_counts().to_dict() == {"HC": 5, "AD": 5}
    x, y, groups = cohort.windows(window=2, overlap=0)
    assert (x.shape, len(set(groups)), y[0]) == ((40, 19, 256), 10, "HC")
    np.testing.assert_allclose(
        cohort.raw("sim-HC01").get_data(units="uV")[:, :256], x[0], atol=1e-3
    )
    assert "sim-HC01" in cohort._repr_html_()


def test_the_estimator_validates_on_whole_groups_and_never_trains_on_them(cohort):
    x, y, groups = cohort.windows()
    last = [*SHORT, "select.weights=last"]
    fitted = eegad.EEGClassifier("eegnet", last).fit(x, y, groups)
    held = np.isin(groups, fitted.validation_groups_)
    assert sorted(y[held][::17]) == ["AD", "HC"] and len(fitted.history_) == 2
    changed = np.where(held[:, None, None], x[::-1], x)
    again = clone(fitted).fit(changed, y, groups)
    np.testing.assert_array_equal(again.predict_proba(x), fitted.predict_proba(x))
    assert again.history_["val/loss"][0] != fitted.history_["val/loss"][0]

    assert list(fitted.classes_) == ["AD", "HC"] and set(fitted.predict(x)) <= {"AD", "HC"}
    votes = pd.Series(fitted.predict(x)).groupby(groups).agg(lambda own: own.mode()[0])
    assert list(fitted.predict_subjects(x, groups).predicted) == list(votes)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(x), fitted.predict(x))


def test_the_estimator_learns_from_epochs_inside_scikit_learns_cross_validation(workspace):
    write("mine.py", NET)
    rng, y = np.random.default_rng(0), np.arange(96) % 2
    volts = 1e-5 * rng.normal(size=(96, 3, 50))
    volts[:, 1] += 3e-5 * np.sin(np.arange(50) * (0.3 + y[:, None]))
    info = mne.create_info(["O1", "O2", "EOG"], 100, ["eeg", "eeg", "eog"])
    epochs, groups = mne.EpochsArray(volts, info, verbose="ERROR"), np.arange(96) // 8
    quick = ["trainer.max_epochs=8", "data.batch_size=16", "optim.lr=0.05", "callbacks.swa=null"]
    estimator = eegad.EEGClassifier(__import__("mine").Net, quick)
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_val_score(estimator, epochs, y, cv=GroupKFold(2), params={"groups": groups})
    assert scores.min() > 0.9  # the classes were made to differ

    estimator.fit(epochs, y)
    assert (estimator.model_.n_channels, estimator.model_.sfreq) == (2, 100)
    reordered = epochs.copy().reorder_channels(["EOG", "O2", "O1"])
    np.testing.assert_allclose(
        estimator.predict_proba(reordered), estimator.predict_proba(volts[:, :2] * 1e6), atol=1e-6
    )
    with pytest.raises(eegad.EegadError, match="fitted on 2 and 50"):
        estimator.predict(volts)
    with pytest.raises(NotFittedError):
        clone(estimator).predict(epochs)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (np.zeros((4, 128)), [0, 1, 0, 1], "windows, channels, time"),
        (np.full((4, 2, 128), np.nan), [0, 1, 0, 1], "NaN"),
        (np.zeros((4, 2, 128)), [0, 1], "one value for each"),
        (np.zeros((4, 2, 128)), [1, 1, 1, 1], "only one class"),
    ],
)
def test_the_estimator_refuses_bad_input(x, y, message):
    with pytest.raises(ValueError, match=message):
        eegad.EEGClassifier().fit(x, y)
