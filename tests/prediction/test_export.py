"""`eegad export`, through the real exporter and onnxruntime."""

import numpy as np
import pytest
import torch
from released_work import SECOND

from eegad import export
from eegad.models.checkpoint import load_checkpoint
from eegad.prediction import onnx_export
from eegad.storage.files import read_json

onnxruntime = pytest.importorskip("onnxruntime")
JOBS = SECOND / "work/jobs"


def test_the_file_takes_any_number_of_windows_in_microvolts(tmp_path):
    export.main([str(JOBS / "network"), "--onnx", str(tmp_path / "net.onnx")])
    about, saved = (
        read_json(tmp_path / "net.onnx.json"),
        load_checkpoint(JOBS / "network/model.ckpt"),
    )
    assert (about["input"]["channels"], about["output"]["classes"]) == (
        saved.channels,
        saved.classes,
    )
    session = onnxruntime.InferenceSession(tmp_path / "net.onnx")
    for size in (1, 40):
        shape = size, *about["input"]["shape"][1:]
        x = np.random.default_rng(size).normal(300, 25, shape).astype(np.float32)
        (found,) = session.run([about["output"]["name"]], {about["input"]["name"]: x})
        z = (x - x.mean(-1, keepdims=True)) / x.std(-1, keepdims=True)
        expected = saved.model(torch.tensor(z)).softmax(-1).detach()
        np.testing.assert_allclose(found, expected, atol=1e-4)
    assert b"site-packages" not in (tmp_path / "net.onnx").read_bytes()


def test_a_model_that_cannot_be_exported_is_named_and_nothing_is_written(
    tmp_path, capsys, monkeypatch
):
    def refusal(job):
        with pytest.raises(SystemExit):
            export.main([str(JOBS / job), "--onnx", str(tmp_path / "net.onnx")])
        assert not list(tmp_path.iterdir())
        return capsys.readouterr().err

    assert "model=spectral cannot be exported" in refusal("spectral")
    monkeypatch.setattr(onnx_export, "_convert", lambda *_: b"")
    assert "model=adformer_small cannot be exported" in refusal("network")
    monkeypatch.setattr(onnx_export, "_largest_error", lambda *_: 2e-4)
    assert "differ from eegad's by 2.0e-04" in refusal("network")
