"""The foundation models, on braindecode's real classes with weights that the tests save."""

import json
import os
import sys
import zlib
from contextlib import nullcontext

import mne
import numpy as np
import pytest
import torch
from jobs import COHORT, run
from stubs import braindecode_models

from eegad.bench.networks import measure_braindecode
from eegad.errors import EegadError
from eegad.models.baselines.cbramod import CBraMod
from eegad.models.baselines.eegpt import EEGPT
from eegad.models.baselines.labram import LaBraM
from eegad.models.baselines.luna import LUNA
from eegad.models.baselines.reve import REVE
from eegad.models.checkpoint import load_checkpoint

CHANNELS = ["O1", "T3", "Cz"]


def labram(weights, **change):
    sizes = {"n_times": 400, "n_layers": 1, "d_ff": 20, "channel_names": CHANNELS} | change
    return LaBraM(n_channels=3, n_classes=2, weights=weights and str(weights), **sizes)


def eegpt(weights):
    sizes = {"n_layers": 1, "d_model": 16, "d_ff": 32, "channel_names": CHANNELS}
    return EEGPT(3, 128, 2, weights=str(weights), **sizes)


def their_labram(**sizes):
    torch.manual_seed(1)
    sizes = {"n_chans": 8, "n_times": 600, "n_outputs": 5, "num_layers": 1} | sizes
    return braindecode_models().Labram(mlp_ratio=0.1, **sizes).eval()


@pytest.fixture
def saved(tmp_path):
    torch.save(their_labram().state_dict(), tmp_path / "pytorch_model.bin")
    return tmp_path / "pytorch_model.bin"


@pytest.mark.parametrize("form", ["torch", "safetensors", "folder"])
def test_labram_computes_what_the_saved_network_does(saved, form):
    theirs = their_labram()
    if form == "safetensors":
        saved = saved.with_suffix(".safetensors")
        pytest.importorskip("safetensors.torch").save_file(theirs.state_dict(), saved)
    model = labram(saved.parent if form == "folder" else saved, n_times=600).eval()
    model.initialize()
    microvolts = 50 * torch.randn(2, 3, 600)
    theirs.norm = torch.nn.Identity()  # fine-tuning normalises after the mean
    tokens = theirs(microvolts / 100, return_features=True, ch_names=["O1", "T7", "CZ"])["features"]
    expected = torch.nn.functional.layer_norm(tokens.mean(1), [200], eps=1e-6)
    torch.testing.assert_close(model.encode(model.inputs(microvolts)), expected)


def test_labram_takes_the_first_seconds_and_refuses_more_than_there_are(saved):
    model = labram(saved)
    model.initialize()
    assert torch.equal(model.net.temporal_embedding, their_labram().temporal_embedding[:, :3])
    with pytest.raises(EegadError, match=r"data\.window=3"):
        labram(saved, n_times=800).initialize()


def test_eegpt_loads_weights_that_were_saved_for_other_channels(tmp_path):
    sizes = {"n_times": 128, "n_outputs": 4, "embed_dim": 16, "depth": 1, "mlp_ratio": 2}
    theirs = braindecode_models().EEGPT(n_chans=7, **sizes).eval()
    torch.save(theirs.state_dict(), tmp_path / "eegpt.pt")
    model = eegpt(tmp_path / "eegpt.pt").eval()
    model.initialize()
    encoder, microvolts = theirs.target_encoder, 50 * torch.randn(2, 3, 128)
    encoder.num_patches = 3, encoder.num_patches[1]
    expected = encoder(microvolts / 1000, encoder.prepare_chan_ids(["O1", "T7", "CZ"]))
    torch.testing.assert_close(model.encode(model.inputs(microvolts)), expected.flatten(1))


def test_default_labram_has_the_published_size():
    braindecode_models()
    assert LaBraM(19, 1600, 2).size() == 5_818_938


def test_only_initialize_asks_the_hub(saved, monkeypatch):
    asked = []

    def download(repository, name):
        asked.append((repository, name))
        if not (saved.parent / name).exists():
            raise OSError("no such file in the repository")
        return str(saved.parent / name)

    monkeypatch.setattr(pytest.importorskip("huggingface_hub"), "hf_hub_download", download)
    model = labram("hf://lab/labram")
    assert not asked
    model.initialize()
    assert asked == [("lab/labram", "model.safetensors"), ("lab/labram", "pytorch_model.bin")]
    assert torch.equal(model.net.cls_token, their_labram().cls_token)

    saved.unlink()
    rebuilt, windows = LaBraM(**model.hparams), torch.randn(2, 3, 400).numpy()
    rebuilt.load_state_dict(model.state_dict())
    np.testing.assert_array_equal(rebuilt.predict_windows(windows), model.predict_windows(windows))
    assert len(asked) == 2
    with pytest.raises(EegadError, match=r"could not be fetched.*model\.weights=PATH"):
        rebuilt.initialize()


def test_weights_that_cannot_be_used_say_why(saved, tmp_path):
    torch.save({"cls_token": os.getcwd}, tmp_path / "objects.pt")
    (tmp_path / "cut.safetensors").write_bytes(b"\x08")
    for model, reason in [
        (labram(tmp_path / "absent.pt"), "is not a file"),
        (labram(tmp_path / "objects.pt"), "more than tensors"),
        (labram(tmp_path / "cut.safetensors"), "damaged"),
        (labram(saved, n_layers=2), r"does not fit.*blocks\.1"),
        (eegpt(saved), "does not fit"),
    ]:
        with pytest.raises(EegadError, match=reason):
            model.initialize()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"sfreq": 128.0}, "data.preprocessing.sfreq=200"),
        ({"n_times": 300}, "data.window"),
        ({"channel_names": ["O1", "E17", "Cz"]}, "no embedding for E17"),
    ],
)
def test_data_that_the_weights_were_not_made_for_is_refused(change, named):
    braindecode_models()
    with pytest.raises(EegadError, match=named):
        labram(None, **change)


def test_a_missing_braindecode_is_explained(monkeypatch, caplog):
    for name in ("braindecode", "braindecode.models", "braindecode.models.labram"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(EegadError, match="foundation"):
        labram(None)
    assert measure_braindecode(quick=True) == []
    assert "braindecode cannot be imported" in caplog.text


def test_benchmark_compares_eegnet_in_training_and_inference():
    braindecode_models()
    results = measure_braindecode(quick=True)
    assert [result.name for result in results] == ["EEGNet training step", "EEGNet inference"]
    assert all(np.isfinite(result.ratio) for result in results)


def test_only_the_models_that_use_torchaudio_need_it():
    models = braindecode_models()
    assert models.ShallowFBCSPNet(n_chans=3, n_times=200, n_outputs=2)(torch.randn(1, 3, 200)).any()
    try:
        import torchaudio  # noqa: F401
    except (ImportError, OSError):  # also shows that no placeholder was left behind
        with pytest.raises(EegadError, match=r"needs torchaudio\.transforms\.Resample"):
            models.EEGSimpleConv(n_chans=3, n_outputs=2, sfreq=128)
    else:
        assert models.EEGSimpleConv(n_chans=3, n_outputs=2, sfreq=128)


def started(kind, theirs, folder, n_times, **sizes):
    """Our model on three channels, from the saved weights of `theirs`."""
    torch.save(theirs.state_dict(), folder / "weights.pt")
    weights = str(folder / "weights.pt")
    model = kind(3, n_times, 2, weights=weights, channel_names=CHANNELS, n_layers=1, **sizes)
    model.initialize()
    return model.eval()


def z_scored(x):
    return (x - x.mean(-1, keepdim=True)) / x.std(-1, correction=0, keepdim=True)


def test_cbramod_computes_what_the_saved_network_does(tmp_path):
    sizes = {"n_layer": 1, "dim_feedforward": 20, "return_encoder_output": True}
    theirs = braindecode_models().CBraMod(n_outputs=5, **sizes).eval()
    model, microvolts = (
        started(CBraMod, theirs, tmp_path, 400, d_ff=20),
        50 * torch.randn(2, 3, 400),
    )
    expected = theirs(microvolts / 100).flatten(1)
    torch.testing.assert_close(model.encode(model.inputs(microvolts)), expected)


def test_luna_computes_what_its_authors_network_does(shared, tmp_path):
    braindecode_models()
    golden = json.loads((shared / "facts/golden/luna.json").read_text())
    weights = {key: torch.tensor(value).squeeze() for key, value in golden["fixed"].items()}
    for key, shape in golden["weights"].items():
        value = 0.05 * np.random.RandomState(zlib.crc32(key.encode())).standard_normal(shape)
        weights[key] = torch.tensor(value + ("norm" in key and key.endswith("weight"))).float()
    torch.save({f"model.{key}": value for key, value in weights.items()}, tmp_path / "luna.pt")
    model = LUNA(19, 1280, 2, weights=str(tmp_path / "luna.pt")).eval()
    model.initialize()
    np.testing.assert_allclose(model.places, golden["positions"], atol=1e-5)
    x = torch.tensor(20 * np.random.RandomState(0).standard_normal((2, 19, 1280))).float()
    with torch.no_grad():
        output = model.encode(model.inputs(x))[:, 257 * np.arange(32)]
    np.testing.assert_allclose(output, golden["output"], atol=2e-3)


def test_luna_without_the_authors_norms_is_braindecodes_and_its_checkpoints_still_load(tmp_path):
    sites = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    info = [{"ch_name": name, "loc": np.r_[sites[name], np.zeros(9)]} for name in CHANNELS]
    theirs = braindecode_models().LUNA(5, chs_info=info, n_times=80, embed_dim=16, depth=1).eval()
    sizes = {"d_model": 16, "positions": [sites[name].tolist() for name in CHANNELS]}
    with pytest.raises(EegadError, match=r"missing.*norm"):
        started(LUNA, theirs, tmp_path, 80, **sizes)
    model = started(LUNA, theirs, tmp_path, 80, mlp_norms=False, **sizes)
    theirs.final_layer, microvolts = torch.nn.Flatten(), 50 * torch.randn(2, 3, 80)
    x = model.inputs(microvolts)
    torch.testing.assert_close(x, z_scored(microvolts))
    torch.testing.assert_close(model.encode(x), theirs(x), atol=1e-4, rtol=0)

    stored = LUNA(**{key: value for key, value in model.hparams.items() if key != "mlp_norms"})
    stored.load_state_dict(model.state_dict())
    assert torch.equal(stored.eval()(x), model(x)) and stored.hparams["mlp_norms"] is False


def test_weights_that_are_left_over_are_refused_unless_the_reason_is_known(tmp_path):
    state = their_labram().state_dict()
    for extra, refused in [("mask_token", False), ("blocks.0.attn.gate.weight", True)]:
        torch.save(state | {extra: torch.ones(3)}, tmp_path / "more.pt")
        with pytest.raises(EegadError, match=extra) if refused else nullcontext():
            labram(tmp_path / "more.pt").initialize()
    torch.save(their_labram(num_layers=2).state_dict(), tmp_path / "deeper.pt")
    with pytest.raises(EegadError, match=r"no place.*blocks\.1"):
        labram(tmp_path / "deeper.pt").initialize()


def test_reve_uses_the_position_bank_once_and_never_downloads_it(tmp_path, monkeypatch):
    bank = {"O1": [-0.03, -0.1, 0.01], "T7": [-0.08, 0.0, 0.0], "Cz": [0.0, 0.0, 0.1]}
    (tmp_path / "reve_positions.json").write_text(json.dumps(bank))
    monkeypatch.setenv("REVE_POSITIONS_PATH", str(tmp_path))
    monkeypatch.setattr("pooch.retrieve", lambda *a, **k: pytest.fail("it tried to download"))
    info = [{"ch_name": name} for name in bank]
    theirs = braindecode_models().REVE(5, chs_info=info, n_times=400, embed_dim=16, depth=1).eval()
    model = started(REVE, theirs, tmp_path, 400, d_model=16, d_ff=42)
    microvolts = 50 * torch.randn(2, 3, 400)
    microvolts[0, 0, 7] = 1e5
    expected = theirs(z_scored(microvolts).clamp(-15, 15), return_features=True)["features"]
    torch.testing.assert_close(model.encode(model.inputs(microvolts)), expected.flatten(1))

    (tmp_path / "reve_positions.json").write_text("[1]")
    rebuilt = REVE(**model.hparams).eval()
    rebuilt.load_state_dict(model.state_dict())
    assert torch.equal(rebuilt(microvolts), model(microvolts))
    with pytest.raises(EegadError, match="position_bank"):
        rebuilt.initialize()


@pytest.mark.parametrize("frozen", [True, False])
def test_a_linear_probe_leaves_the_encoder_as_published(tmp_path, frozen):
    braindecode_models()
    theirs = LUNA(19, 320, 2, weights=None, d_model=16, n_layers=1).net
    torch.save(theirs.state_dict(), tmp_path / "luna.pt")
    small = ["model.d_model=16", "model.n_layers=1", "data.window=1.25", "trainer.max_epochs=2"]
    chosen = [f"model.weights={tmp_path / 'luna.pt'}", *["variant=linear_probe"] * frozen]
    run(tmp_path / "run", "model=luna", *small, *chosen, base=COHORT)
    model = load_checkpoint(tmp_path / "run" / "model.ckpt").model
    published = theirs.state_dict()
    assert all(torch.equal(v, published[k]) for k, v in model.net.state_dict().items()) == frozen
    assert isinstance(model.head, torch.nn.Linear) == frozen
    x = torch.randn(2, 19, 320)
    assert torch.equal(model.train().encode(x), model.encode(x)) == frozen  # no dropout
    assert "unknown which people" in (tmp_path / "run" / "report.html").read_text()
