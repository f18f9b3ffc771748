"""A user's steps, hooks, augmentations and metrics are run as written, or refused."""

from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from fitting import ROWS, SHAPE, Small, X, Y, documented, fit, flat
from jobs import COHORT, NET, OWN, edit, run, write
from pytorch_lightning import LightningModule
from sklearn.metrics import cohen_kappa_score, matthews_corrcoef
from torch import nn

from eegad.config.components import Component
from eegad.config.jobs import TrainSettings
from eegad.data.batch import normalize
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.models.checkpoint import load_checkpoint
from eegad.models.hooks import HOOKS
from eegad.models.module import ModuleClassifier
from eegad.preprocessing.names import STANDARD
from eegad.storage.files import read_csv, read_json
from eegad.testing import check_model
from eegad.training.components import build_metrics, build_model
from eegad.training.corrections import mishandled
from eegad.training.identity import _decisive
from eegad.training.own_code import check_own_model

TABLE = documented("The model's hooks")
LIT = """
    import torch
    from pytorch_lightning import LightningModule
    from mine import Net

    class Lit(LightningModule):
        def __init__(self, n_channels, n_classes):
            super().__init__()
            self.save_hyperparameters()
            self.net = Net(n_channels, n_classes)

        def forward(self, x):
            return self.net(x)

        def training_step(self, batch):
            x, y = batch
            return torch.nn.functional.cross_entropy(self(x), y)

        def test_step(self, batch):
            self.log("mine/tested", 1.0)

        def configure_optimizers(self):
            return torch.optim.SGD(self.parameters(), 0.125)
"""


class Plain(LightningModule):
    def __init__(self):
        super().__init__()
        self.layer, self.batches = nn.Linear(16, 2), []

    def forward(self, x):
        return self.layer(x.flatten(1))

    def training_step(self, batch, index):
        x, y = batch
        self.batches.append((x, y))
        return F.cross_entropy(self(x), y) * 3

    def configure_optimizers(self):
        optimizer = torch.optim.SGD(self.parameters(), 0.1)
        return [optimizer], [torch.optim.lr_scheduler.StepLR(optimizer, 1, 0.5)]


class Manual(Plain):
    def __init__(self):
        super().__init__()
        self.automatic_optimization = False

    def training_step(self, batch, index):
        self.optimizers().zero_grad()
        self.manual_backward(super().training_step(batch, index))
        self.optimizers().step()

    def validation_step(self, batch, index):
        self.log("epoch_seen", float(self.trainer.current_epoch))

    def on_train_epoch_end(self):
        self.lr_schedulers().step()


def wrapped(kind):
    """Makes the classifier of `model=module` around a class of this file."""
    return partial(
        type(
            "Wrapper",
            (ModuleClassifier,),
            {"network_class": lambda *_: kind, "__module__": "eegad"},
        ),
        **SHAPE,
        network="",
    )


def settings(*overrides):
    return TrainSettings.parse(compose("train", overrides))


@pytest.fixture(scope="module")
def usual():
    return settings("model=eegnet")


@pytest.mark.parametrize("kind", [Plain, Manual])
def test_a_lightning_module_is_trained_as_its_own_code_says(tmp_path, kind):
    done = fit(tmp_path, wrapped(kind), gradient_clip_val=4.0 if kind is Manual else None)
    torch.manual_seed(0)
    layer, batches = nn.Linear(16, 2), done.model.network.batches
    for step, (x, y) in enumerate(batches):
        layer.zero_grad()
        (3 * F.cross_entropy(layer(x.flatten(1)), y)).backward()
        for weight in layer.parameters():
            weight.data -= 0.1 * 0.5 ** (step // 4) * weight.grad
    torch.testing.assert_close(done.stepped[-1], flat(layer))
    assert len(batches) == 12 and batches[0][0].mean(-1).abs().max() < 1e-5
    right = done.model.predict_windows(X)[np.arange(16), Y]
    assert done.history[done.selected_epoch]["val/loss"] == pytest.approx(-np.log(right).mean())
    assert done.history[-1].get("epoch_seen") == (2 if kind is Manual else None)


def test_each_hook_is_called_noted_or_refused_as_the_manual_says(tmp_path, usual):
    called = set()

    def spy(name):
        def hook(self, *arguments, **options):
            called.add(name)
            if name not in ("validation_step", "test_step"):
                return getattr(Plain, name)(self, *arguments, **options)

        return hook

    assert set(TABLE) >= set(HOOKS)
    hooks = {name: spy(name) for name, verb in TABLE.items() if verb != "refuses"}
    make = wrapped(type("Spy", (Plain,), hooks))
    with pytest.raises(InterruptedError):
        fit(tmp_path, make, fail_in=1)
    done = fit(tmp_path, make)
    done.runner.run_own_test(done.trainer, done.model, ROWS)
    assert called == {name for name, verb in TABLE.items() if verb == "calls"}
    noted = set(" ".join(check_own_model(make(), usual)).replace(".", ",").replace(",", "").split())
    assert noted >= set(hooks) - called
    for name in set(TABLE) - set(hooks):
        with pytest.raises(EegadError, match=name):
            check_own_model(wrapped(type("Old", (Plain,), {name: spy(name)}))(), usual)


def test_a_module_with_only_a_hook_is_trained_by_eegads_recipe(tmp_path):
    bare = {
        "__init__": lambda self: (
            LightningModule.__init__(self),
            setattr(self, "layer", nn.Linear(16, 2)),
        )[0]
    }
    bare |= {"forward": Plain.forward, "on_train_start": lambda self: None}
    given = {"optim": {"class_weights": [1, 3], "schedule": "warmup"}}
    own = fit(tmp_path / "own", wrapped(type("Bare", (LightningModule,), bare)), **given)
    torch.testing.assert_close(flat(own.model), flat(fit(tmp_path / "usual", **given).model))


def test_a_batch_hook_may_not_change_what_is_validated(tmp_path):
    hook = {"on_after_batch_transfer": lambda self, batch, _: (2 * batch[0], batch[1])}
    with pytest.raises(EegadError, match="into forward"):
        fit(tmp_path, wrapped(type("Scaled", (Plain,), hook)))


def test_a_lightning_modules_job_names_the_unused_options_and_saves_a_model(workspace):
    write("mine.py", NET)
    write("lit.py", LIT)
    metrics = run("run", "model.network=lit.Lit", "optim.lr=0.5", base=OWN)
    assert "Not used: optim.lr." in " ".join(read_json(Path("run/run.json"))["notes"])
    assert read_csv(Path("run/history.csv"))[0]["lr"] == "0.125" and "test/subject_f1" in metrics
    assert "mine/tested" in next(Path("run/logs").rglob("metrics.csv")).read_text()
    assert type(load_checkpoint("run/model.ckpt").model.network).__name__ == "Lit"


def stepping(logits, **more):
    def training_step(self, batch, index):
        return F.cross_entropy(logits(self, batch), batch.y, self._class_weights)

    return type("Own", (Small,), {"training_step": training_step, **more})


@pytest.mark.parametrize(
    "logits",
    [
        lambda self, batch: self(batch.x),
        lambda self, batch: self.head(self.encode(batch.x + 1)),
        lambda self, batch: self.head(batch.x.flatten(1)),
        lambda self, batch: self.batch_logits(batch) + self(batch.x),
    ],
)
def test_a_step_on_raw_microvolts_is_stopped(tmp_path, logits):
    with pytest.raises(EegadError, match=r"self\.batch_logits\(batch\)"):
        fit(tmp_path, stepping(logits))


@pytest.mark.parametrize(
    "logits",
    [Small.batch_logits, lambda self, batch: self(normalize(batch.x, "channel"))],
)
def test_own_steps_and_hooks_need_not_call_eegads(tmp_path, logits):
    names = ("validation_step", "test_step", "on_fit_start", "on_train_epoch_end")
    names += tuple(f"on_{s}_epoch_{e}" for s in ("validation", "test") for e in ("start", "end"))
    kind = stepping(logits, **dict.fromkeys(names, lambda *_: None))
    optim = {"class_weights": [1, 3]}
    own, usual = fit(tmp_path / "own", kind, optim=optim), fit(tmp_path / "usual", optim=optim)
    assert own.history == usual.history
    tested = own.runner.test(own.trainer, own.model, ROWS).probabilities
    np.testing.assert_allclose(tested, usual.model.predict_windows(X), atol=1e-6)


def network(workspace, ending):
    write("mine.py", NET.replace(".mean(-1))", f".mean(-1)){ending}"))
    return build_model(settings(*OWN), STANDARD, 128.0, 2)


@pytest.mark.parametrize("ending", [".softmax(-1)", ".log_softmax(-1)"])
def test_a_final_softmax_is_not_applied_twice(workspace, ending):
    model, x = network(workspace, ending), 9 * torch.randn(3, 19, 128)
    net = model.network
    expected = net.out(net.filters(normalize(x, "channel")).square().mean(-1)).softmax(-1)
    np.testing.assert_allclose(model.predict_windows(x.numpy()), expected.detach(), atol=1e-6)


def test_a_saved_model_keeps_its_reading_of_a_final_softmax(workspace):
    network(workspace, ".softmax(-1)")
    run("run", "trainer.max_epochs=1", base=OWN)
    assert load_checkpoint("run/model.ckpt").model.softmax_in == ["eval", "train"]
    content = torch.load("run/model.ckpt", weights_only=True)
    del content["softmax_in"]  # as the releases wrote it
    torch.save(content, "old.ckpt")
    assert load_checkpoint("old.ckpt").model.softmax_in == []


def test_other_final_activations_are_refused(workspace, usual):
    with pytest.raises(EegadError, match="Net ends in a sigmoid"):
        check_own_model(network(workspace, ".sigmoid()"), usual)
    with pytest.raises(AssertionError, match="Net ends in a sigmoid"):
        check_model("mine.Net", channels=["O1", "O2"])
    soft = type("Soft", (Small,), {"forward": lambda self, x: Small.forward(self, x).softmax(1)})
    with pytest.raises(EegadError, match="Soft ends in a softmax"):
        check_own_model(soft(), usual)


def test_a_shape_bug_shows_the_users_line(workspace):
    with pytest.raises(EegadError, match=r'mine\.py", line 11, in forward\n.*self\.out') as caught:
        network(workspace, " @ x.new_ones(7, 7)")
    assert "data.window" not in str(caught.value)


def test_nan_outputs_get_the_error_of_a_nan_loss(tmp_path):
    def encode(self, x):
        return x.flatten(1) * (1 if self.training else torch.nan)

    kind = type("Diverged", (Small,), {"encode": encode})
    with pytest.raises(EegadError, match=r"outputs are NaN.*Lower optim\.lr"):
        fit(tmp_path / "validated", kind)
    done = fit(tmp_path / "tested", kind, limit_val_batches=0)
    with pytest.raises(EegadError, match=r"outputs are NaN.*Lower optim\.lr"):
        done.runner.test(done.trainer, done.model, ROWS)


@pytest.mark.parametrize("plain", [False, True])
def test_augmentations_reach_training_alone_in_their_order(workspace, plain):
    write("aug.py", "def ramp(x, top):\n    return x * 0 + x.new_tensor(range(top))")
    seen = {True: [], False: []}

    def make():
        model = wrapped(Plain)() if plain else Small()
        model.head.register_forward_pre_hook(lambda head, x: seen[head.training].append(x[0]))
        return model

    done = fit("run", make, augment=({"_target_": "aug.ramp", "top": 8}, "flip1"))
    done.runner.test(done.trainer, done.model, ROWS)
    assert torch.equal(torch.cat(seen[True]), torch.arange(7.0, -1, -1).repeat(48, 2))
    assert torch.cat(seen[False]).mean(1).abs().max() < 1e-5


def test_an_augmentation_that_cannot_apply_is_refused(tmp_path):
    with pytest.raises(EegadError, match=r"data\.augment has the unknown entry flop"):
        fit(tmp_path, augment=("flop",))
    with pytest.raises(EegadError, match="must return a tensor of the shape"):
        fit(tmp_path, augment=("torch.flatten",))
    raw = partial(stepping(lambda self, batch: self(batch.x)), normalize="none")
    with pytest.raises(EegadError, match="does not reach"):
        fit(tmp_path, raw, augment=("flip",))
    features = [*COHORT, "model=spectral", "data.window=4", "data.augment=[flip]"]
    with pytest.raises(EegadError, match=r"data\.augment"):
        run(tmp_path, base=features)
    with pytest.raises(EegadError, match="stored features"):
        run(tmp_path, base=[*features, "allow_unused=true"])


def metric(name, **options):
    return {"m": Component.parse({"_target_": f"torchmetrics.classification.{name}"} | options)}


@pytest.mark.parametrize(("options", "pick"), [({}, min), ({"higher_is_better": True}, max)])
def test_selection_follows_a_metrics_direction(tmp_path, options, pick):
    own = build_metrics(metric("BinaryHingeLoss", **options), 2)
    done = fit(tmp_path, own=own, select={"monitor": "val/m"})
    scores = [row["val/m"] for row in done.history]
    assert len(set(scores)) == 3 and scores[done.selected_epoch] == pick(scores)
    with pytest.raises(EegadError, match="one number"):
        build_metrics(metric("MulticlassConfusionMatrix"), 2)


def test_own_metrics_are_pooled_over_folds_and_their_code_counts(workspace):
    write("scores.py", "from torchmetrics.classification import MulticlassCohenKappa as Kappa")
    own = ["+metrics.kappa._target_=scores.Kappa"]
    own += ["+metrics.mcc={_target_:torchmetrics.MatthewsCorrCoef,task:multiclass}"]
    own += ["model=spectral", "data.window=2", "split=kfold", "split.folds=2"]
    metrics, rows = run("run", *own, base=COHORT), read_csv(Path("run/subjects.csv"))
    classes, said, true = ("HC", "AD"), [], []
    for row in rows:
        said += [name for name in classes for _ in range(int(row[f"votes_{name}"]))]
        true += [row["label"]] * int(row["n_windows"])
    assert metrics["test/mcc"] == pytest.approx(matthews_corrcoef(true, said), abs=1e-6)
    by_mean = [classes[float(row["p_AD"]) > 0.5] for row in rows]
    kappa = cohen_kappa_score([row["label"] for row in rows], by_mean)
    assert metrics["test/subject_kappa"] == pytest.approx(kappa, abs=1e-6)
    assert metrics["test/mcc"] != 0 and "val/kappa" in metrics
    assert "scores" in read_json(Path("run/run.json"))["code"]["files"]


def test_augmentations_count_in_what_a_job_is(usual):
    entries = ["mask0.2", "noise.Noise", {"_target_": "gain.Gain"}]
    job = usual.changed(data=usual.data.with_options(augment=entries))
    assert set(job.targets()) - set(usual.targets()) == {"noise.Noise", "gain.Gain"}
    assert _decisive(job)["data"]["augment"] == entries


def test_only_the_released_runs_that_were_wrong_are_done_again(workspace):
    write("mine.py", NET)
    write("lit.py", LIT)
    write("soft.py", NET)
    write("fine.py", NET + "    # no softmax\n")
    edit("soft.py", ".mean(-1))", ".mean(-1)).softmax(1)")
    cohort = SimpleNamespace(channels=STANDARD, sfreq=128.0, classes=["HC", "AD"])
    wrong = ["model.network=lit.Lit", "model.network=soft.Net", "+trainer.max_steps=3"]
    wrong += ["+trainer.val_check_interval=1", "+trainer.check_val_every_n_epoch=3"]
    right = [
        "model.network=fine.Net",
        "+trainer.check_val_every_n_epoch=2",
        "+trainer.min_epochs=2",
    ]
    for override in wrong + right:
        spec = SimpleNamespace(settings=settings(*OWN, override), cohort=cohort)
        assert bool(mishandled(spec, {"folds": [{"epochs": 2}]})) == (override in wrong), override
        assert not mishandled(spec, {"job": {}})


def test_an_earlier_subject_loss_is_trained_again_only_if_it_ran_on_several_processes():
    spec = SimpleNamespace(settings=settings("model=lead2_small"), cohort=None)
    assert "subject_loss" in mishandled(spec, {"device": "4 x cuda, bf16-mixed"})
    assert "subject_loss" in mishandled(spec, {"device": "16 x cuda, bf16-mixed"})
    assert not mishandled(spec, {"device": "1 x cuda, bf16-mixed"})
    assert not mishandled(spec, {"device": "4 x cuda, bf16-mixed", "job": {}})
