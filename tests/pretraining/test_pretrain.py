import numpy as np
import pytest
import torch
from jobs import COHORT, NETWORK, QUICK, run, weights

from eegad.entry import compose
from eegad.errors import EegadError
from eegad.models import LEAD
from eegad.models.checkpoint import load_checkpoint
from eegad.pretraining.contrastive import Contrastive, log_likelihoods, sample_loss, subject_loss
from eegad.storage.files import read_csv, read_json
from eegad.training.job import pretrain

LEAD_TINY = [*COHORT, "model=lead_small", *NETWORK, *QUICK]


def pretrained(folder, *overrides, base=LEAD_TINY):
    pretrain(compose("pretrain", [*base, *overrides]), folder)
    return folder


def seen(path):
    return {one["id"] for one in load_checkpoint(path, allow_encoder=True).seen}


@pytest.fixture(scope="module")
def encoder(tmp_path_factory):
    return pretrained(tmp_path_factory.mktemp("encoder"), "split=mccv", "probe.every=3")


def test_the_losses_match_the_authors(shared):
    golden = np.load(shared / "facts/golden/lead_loss.npz")
    z_a, z_b = (torch.tensor(golden[name]).double() for name in ("z_a", "z_b"))
    likelihoods = log_likelihoods(z_a, z_b, 0.1)
    losses = sample_loss(likelihoods), subject_loss(likelihoods, torch.tensor(golden["subject"]))
    expected = [float(golden[f"{name}_loss"]) for name in ("sample", "subject", "total")]
    assert [float(loss) for loss in (*losses, sum(losses) / 2)] == pytest.approx(expected, abs=1e-8)


def test_a_batch_of_strangers_falls_back_to_the_sample_loss():
    likelihoods = log_likelihoods(*torch.randn(2, 5, 4, generator=torch.manual_seed(0)), 0.1)
    assert subject_loss(likelihoods, torch.arange(5)) == sample_loss(likelihoods)


def test_lead_with_its_projection_head_has_the_published_size():
    assert sum(p.numel() for p in Contrastive(LEAD(19, 128, 2)).parameters()) == 3_407_852


def test_the_probe_runs_after_the_first_epoch_and_then_every_few(encoder):
    assert [bool(row["probe/sample_f1"]) for row in read_csv(encoder / "history.csv")] == [
        True,
        False,
        True,
    ]


def test_an_encoder_is_tested_only_on_people_it_has_not_seen(encoder, tmp_path):
    run(tmp_path / "same", f"pretrained={encoder}", base=LEAD_TINY)
    (split,) = read_json(tmp_path / "same/split.json")
    assert seen(encoder / "model.ckpt") == {f"demo/{name}" for name in split["train"]}

    other_split = (f"pretrained={encoder}", "seed=1")
    with pytest.raises(EegadError, match="already seen"):
        run(tmp_path / "other", *other_split, base=LEAD_TINY)
    run(tmp_path / "other", *other_split, "allow_seen=true", base=LEAD_TINY)
    assert "already seen" in (tmp_path / "other/report.html").read_text()


def test_unfreezing_goes_from_the_head_towards_the_input(encoder, tmp_path):
    start, changed = weights(encoder / "model.ckpt"), []
    gradual = ("callbacks.finetune.frozen_epochs=1", "callbacks.finetune.stages_per_epoch=1")
    for epochs in (1, 2, 5):
        run(
            tmp_path,
            f"pretrained={encoder}",
            *gradual,
            f"trainer.max_epochs={epochs}",
            base=LEAD_TINY,
        )
        now = weights(tmp_path / "model.ckpt")
        changed.append({name for name in start if not torch.equal(start[name], now[name])})
    assert set() == changed[0] < changed[1] < changed[2] == set(start)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model.d_model=16", "model.d_model is 8 there and 16 here"),
        ("model.n_heads=4", "model.n_heads is 2 there and 4 here"),
        ("data.window=2", "data.window is 1.0 there and 2 here"),
        ("model=adformer_small", "Use model=lead_small"),
    ],
)
def test_an_encoder_that_does_not_fit_says_how(encoder, tmp_path, override, message):
    with pytest.raises(EegadError, match=message):
        run(tmp_path, f"pretrained={encoder}", override, base=LEAD_TINY)


def test_any_signal_encoder_can_be_pretrained_on_everyone(tmp_path):
    pretrained(tmp_path, "model=eegnet", base=[*COHORT, *QUICK])
    assert len(seen(tmp_path / "model.ckpt")) == 10
    with pytest.raises(EegadError, match="no encoder"):
        pretrained(tmp_path / "features", "model=spectral", "data.window=4", base=COHORT)


def test_one_command_pretrains_each_fold_on_its_training_people_and_other_data(tmp_path):
    overrides = [
        "data=multi",
        "data.datasets=[a]",
        "+data.options.a={base:demo,subjects:5,seconds:9}",
        "+data.options.b={base:demo,subjects:1,seconds:9,seed:5}",
        "split=kfold",
        "split.folds=2",
        "pretraining={objective:contrastive,datasets:[a,b],max_epochs:1,batch_size:32}",
    ]
    run(tmp_path, *overrides, "trainer.max_epochs=1", base=LEAD_TINY[3:])
    for index, split in enumerate(read_json(tmp_path / "split.json")):
        known = seen(tmp_path / f"fold-0{index}/model.ckpt")
        assert sum(member.startswith("b/") for member in known) == 2
        assert not known & {f"a/{name}" for name in split["test"]}
