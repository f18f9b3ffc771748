"""Every model and objective takes the steps of one process on two, which run on loopback."""

from dataclasses import replace
from importlib.util import find_spec

import pytest
import torch
import torch.nn.functional as F
from gradient_steps import Case, epoch, epochs
from jobs import COHORT, run, weights
from small_models import MODELS, architecture, config, reduced

from eegad.config.folders import choices
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.models.baselines.foundation import FoundationModel
from eegad.models.layers.attention import SelfAttention
from eegad.models.layers.dot_product import attend
from eegad.training.devices.hardware import Hardware, resolve
from eegad.training.devices.processes import launch

ONE, TWO = (Hardware("cpu", devices, 1, "32-true", 3) for devices in [(0,), (0, 1)])
WRAPPED = {"module": "gradient_steps.Net", "braindecode": "ShallowFBCSPNet"}
STEPPING = [name for name in MODELS if architecture(name).iterative]
WEIGHTED = {"class_weights": (0.2, 3.0)}
# Each is a model or objective from conf/, with these fields of its `Case` changed.
VARIANTS = {
    "class_weights": ("lcadnet", {"recipe": WEIGHTED}),
    "both_losses": ("mtdnet", {"recipe": WEIGHTED | {"subject_loss": 1.0}}),
    "three_windows_left": ("mtdnet", {"windows": 11, "recipe": WEIGHTED}),
    "accumulated": ("eegnet", {"trainer": {"accumulate_grad_batches": 2}}),
    "recomputed": ("objective_lead2", {"trainer": {"recompute": True}}),
    "compiled": ("eeginception", {"trainer": {"compile": True}}),
    "graph": ("eegnet", {"trainer": {"compile": "graph"}, "recipe": WEIGHTED}),
    "norms_asked_for": ("module", {"trainer": {"sync_batchnorm": True}}),
}
OBJECTIVES = [f"objective_{name}" for name in choices("objective")]
NAMES = [*STEPPING, *WRAPPED, "own_step", *OBJECTIVES, *VARIANTS]


def case(name):
    if name in VARIANTS:
        return replace(case(VARIANTS[name][0]), **VARIANTS[name][1])
    if name in OBJECTIVES:
        name = name.removeprefix("objective_")
        objective = compose("pretrain", [f"objective={name}"])["objective"]
        return replace(case(name if name in MODELS else "lead"), objective=objective)
    if name == "own_step":
        return Case(case("module").model | {"network": "gradient_steps.Lit"}, 1, 128)
    if name in WRAPPED:
        given = [f"model={name}", f"model.network={WRAPPED[name]}"]
        return Case(compose("train", given)["model"], 1, 128)
    values, (sizes, seconds) = config(name), reduced(name)
    sfreq = values["data"]["preprocessing"]["sfreq"]
    recipe = {"subject_loss": values["optim"]["subject_loss"]}
    return Case(values["model"] | sizes, seconds, sfreq, recipe=recipe)


def is_installed(name):
    foundation = name in MODELS and issubclass(architecture(name), FoundationModel)
    return not (foundation or name == "braindecode") or find_spec("braindecode") is not None


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """The cases, and the folder in which one pair of processes has left all of their results."""
    cases = {name: case(name) for name in NAMES if is_installed(name)}
    cases["norms_apart"] = replace(cases["eegnet"], trainer={"sync_batchnorm": False})
    folder = tmp_path_factory.mktemp("pair")
    launch(TWO, epochs, cases, TWO, folder)
    return cases, folder


def assert_same(found, expected):
    """Rounding is allowed for by each tensor's size, or by the largest if it should be zero, as
    the gradient of a bias before a batch norm should."""
    assert found.keys() == expected.keys()
    floor = 5e-4 * max(value.abs().max().item() for value in expected.values())
    for key, value in expected.items():
        margin = floor + 1e-3 * value.abs().max().item()
        assert (found[key] - value).abs().max() <= margin, key


def test_no_model_that_takes_gradient_steps_is_left_out():
    for name in set(choices("model")) - set(NAMES):
        assert not architecture(name).iterative, name
    assert resolve({"devices": 2, "accelerator": "cpu"}, iterative=False).world_size == 1


@pytest.mark.long
@pytest.mark.parametrize("name", NAMES)
def test_two_processes_have_the_gradients_and_statistics_of_one(pair, name, tmp_path):
    if not is_installed(name):
        pytest.skip("braindecode is not installed: pip install 'eegad[foundation]'")
    cases, folder = pair
    alone = epoch(cases[name], ONE, tmp_path)
    assert alone["steps"]
    for rank in (0, 1):
        shared = torch.load(folder / f"{name}-{rank}.pt")
        for found, expected in zip(shared["steps"], alone["steps"], strict=True):
            assert_same(found, expected)
        torch.testing.assert_close(shared["state"], alone["state"], rtol=1e-4, atol=1e-5)
        assert shared["loss"] == pytest.approx(alone["loss"], rel=1e-4)


@pytest.mark.long
def test_batch_norms_keep_to_their_share_if_that_is_asked_for(pair):
    first, second = (torch.load(pair[1] / f"norms_apart-{rank}.pt")["state"] for rank in (0, 1))
    for key in ("filters.norm.running_var", "separable.0.running_var"):
        assert not torch.allclose(first[key], second[key], rtol=1e-5)


def test_recomputed_layers_run_twice_and_train_the_same_weights(tmp_path, monkeypatch):
    job, passes = ["model.n_layers=2", "trainer.max_epochs=1"], []
    forward = SelfAttention.forward
    monkeypatch.setattr(SelfAttention, "forward", lambda *x: passes.append(0) or forward(*x))
    run(tmp_path / "plain", *job)
    plain = len(passes)
    run(tmp_path / "saving", *job, "trainer.recompute=true")
    assert len(passes) - plain > plain
    one, other = (weights(tmp_path / name / "model.ckpt") for name in ("plain", "saving"))
    torch.testing.assert_close(one, other)
    with pytest.raises(EegadError, match="recompute=true needs a model with a stack"):
        run(tmp_path, "model=eegnet", "trainer.recompute=true", base=COHORT)


def test_fused_attention_gets_no_more_sequences_than_it_can_take(monkeypatch):
    fused, sizes = F.scaled_dot_product_attention, []

    def counted(q, *arguments, **options):
        sizes.append(len(q))
        return fused(q, *arguments, **options)

    monkeypatch.setattr(F, "scaled_dot_product_attention", counted)
    q, k, v = torch.randn(3, 128 * 512, 1, 2, 2, dtype=torch.bfloat16)
    assert torch.equal(attend(q, k, v, 0.0, False), fused(q, k, v))
    assert sizes == [65_535, 1]
