"""Every model on a GPU where there is one, and on what stands in for one where there is none."""

import weakref
from functools import cache

import pytest
import torch
from jobs import TINY, run, same_weights

from eegad import doctor
from eegad.config.folders import choices
from eegad.doctor import machine, training
from eegad.doctor.finding import Finding, Status
from eegad.entry import compose
from eegad.preprocessing.names import STANDARD
from eegad.storage.files import read_json
from eegad.testing.contract import MixedDevices, prepared, refusing_mixed_devices
from eegad.training.components import build, build_model

READS_VALUES = {"timesnet"}  # its periods are read from the signal, which the meta device lacks
MODELS = [name for name in choices("model") if name not in ("module", "demographics")]


@cache
def config(name):
    values = compose("train", [f"model={name}"])
    small = {"n_layers": 1, "weights": None}
    return values | {"model": {k: small.get(k, v) for k, v in values["model"].items()}}


def model_and_batch(name):
    """A model that takes gradient steps, and a batch as its data loader would give it."""
    from eegad.data.window_dataset import WindowDataset
    from eegad.testing.contract import rhythms

    torch.manual_seed(0)
    model = build_model(config(name), STANDARD, config(name)["data"]["preprocessing"]["sfreq"], 2)
    if not model.iterative:
        return None, None
    windows, y = rhythms(model, 4)
    if extract := model.features():
        prepared(model)
        windows = extract(windows)
    rate = torch.full((4,), model.sfreq).numpy() if model.window_rates else None
    return model, WindowDataset(windows.__getitem__, y, y, y, rate)[torch.arange(4).numpy()]


def step(model, batch, device):
    model, batch = model.to(device).train(), type(batch)(*(part.to(device) for part in batch))
    loss = model.training_step(batch, 0)
    loss.backward()
    return loss


def test_the_stand_in_refuses_a_tensor_that_was_left_on_the_cpu():
    there = torch.ones(3, device="meta")
    with refusing_mixed_devices():
        assert (there * torch.tensor(2.0))[torch.tensor([0])].is_meta
        with pytest.raises(MixedDevices):
            torch.cat([there, torch.ones(3)])


@pytest.mark.parametrize("name", sorted(set(MODELS) - READS_VALUES))
def test_a_training_step_keeps_to_one_device(name):
    model, batch = model_and_batch(name)
    if model is None:
        pytest.skip("it takes no gradient steps, so it always runs on the CPU")
    with refusing_mixed_devices():
        assert step(model, batch, "meta").is_meta


@pytest.mark.parametrize("name", choices("objective"))
def test_a_pretraining_step_keeps_to_one_device(name):
    encoder, batch = model_and_batch(name if name in MODELS else "lead_small")
    objective = build("objective", compose("pretrain", [f"objective={name}"])["objective"], encoder)
    with refusing_mixed_devices():
        assert step(objective, batch, "meta").is_meta


def test_a_job_in_bf16_with_loader_workers_equals_one_without_them(tmp_path):
    for workers in (0, 2):
        run(tmp_path / str(workers), "trainer.precision=bf16-mixed", f"data.workers={workers}")
    assert same_weights(tmp_path / "0/model.ckpt", tmp_path / "2/model.ckpt")


@pytest.mark.gpu
@pytest.mark.parametrize("name", MODELS)
def test_a_gpu_gives_the_cpus_logits_and_trains_in_bf16(name):
    model, batch = model_and_batch(name)
    if model is None:
        pytest.skip("it takes no gradient steps, so it always runs on the CPU")
    expected = model.eval().batch_logits(batch)
    on_gpu = model.cuda().batch_logits(type(batch)(*(part.cuda() for part in batch)))
    torch.testing.assert_close(on_gpu.cpu(), expected, atol=0.02, rtol=0.02)
    with torch.autocast("cuda", torch.bfloat16):
        assert step(model, batch, "cuda").isfinite()


@pytest.mark.gpu
@pytest.mark.parametrize("trainer", ["gpu", "ddp", "per_gpu"])
def test_a_job_runs_on_the_gpus(tmp_path, trainer):
    run(tmp_path, f"trainer={trainer}", base=TINY)
    assert torch.cuda.get_device_name(0) in read_json(tmp_path / "run.json")["device"]


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_kept_error_does_not_keep_the_failed_jobs_tensors(tmp_path, monkeypatch, wrapped):
    from eegad.models import ADformer

    forward, held = ADformer.forward, []

    def overflow(model, x):
        activations = forward(model, x)
        held.extend(map(weakref.ref, (activations, next(model.parameters()))))
        raise torch.OutOfMemoryError

    def failing(model, x):
        if model._trainer is None:  # the checks before training
            return forward(model, x)
        try:
            return overflow(model, x)
        except torch.OutOfMemoryError as error:
            if wrapped:
                raise RuntimeError("in my own words") from error
            raise

    monkeypatch.setattr(ADformer, "forward", failing)
    with pytest.raises(RuntimeError) as kept:
        run(tmp_path)
    assert [tensor() is None for tensor in held] == [True, True]
    assert "failing" in [entry.name for entry in kept.traceback]


@pytest.mark.long
def test_doctor_passes_on_this_machine_and_skips_what_needs_a_gpu(tmp_path, capsys):
    doctor.main(["--cache", str(tmp_path)])
    lines = capsys.readouterr().out.splitlines()
    passed = " ".join(line for line in lines if line.startswith("ok"))
    assert all(word in passed for word in (*training.MODELS, "bf16", "DDP", "W&B", "Cache"))
    assert torch.cuda.device_count() > 1 or "skipped DDP on GPUs: It needs two GPUs." in lines


def test_doctor_fails_a_device_that_computes_wrongly(monkeypatch):
    from eegad.models import MTDNet

    forward = MTDNet.forward
    monkeypatch.setattr(MTDNet, "forward", lambda m, x: forward(m, x) + (x.dtype == torch.float32))
    finding = training.check_steps("mtdnet", "cpu", "fp32")
    assert finding.status == Status.FAILED and finding.fix


def test_doctor_gives_the_fix_for_an_old_driver_and_exits_with_1(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(training, "models_on", lambda _: [])
    monkeypatch.setattr(training, "ddp_against_one_process", lambda _: Finding("", Status.OK, ""))
    with pytest.raises(SystemExit, match="1"):
        doctor.main(["--cache", str(tmp_path)])
    assert "pip install --force-reinstall torch==" in capsys.readouterr().out


def test_doctor_fails_a_cache_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert machine.cache_space(tmp_path / "file/cache").status == Status.FAILED
