import pytest
import torch
import torch.nn.functional as F
from torch.testing import assert_close

from eegad.entry import compose
from eegad.errors import EegadError
from eegad.evaluation.voting import Vote
from eegad.models import MTDNet
from eegad.models.checkpoint import Checkpoint, load_checkpoint


def plain_logits(model, x, scales, sequence):
    """The paper's Table 1, with real convolutions and pooling."""
    maps = []
    for scale, k in zip(model.scales, scales, strict=True):
        kernel = scale.convolution.weight.unflatten(1, (k, -1)).mT
        features = F.relu(scale.norm(F.conv1d(x, kernel, scale.convolution.bias, stride=k)))
        maps.append(F.avg_pool1d(features, 10 // k))
    maps = torch.cat(maps, 1)
    steps = maps.mT if sequence == "transpose" else maps.reshape(len(x), -1, maps.shape[1])
    norm1, linear, norm2, _ = model.dense
    return model.head(F.relu(norm2(linear(norm1(model.lstm(steps)[0][:, -1])))))


@pytest.mark.parametrize("sequence", ["transpose", "reshape"])
@pytest.mark.parametrize(("scales", "n_times"), [([10, 5, 2], 38), ([2], 30), ([5, 10], 10)])
def test_logits_and_gradients_are_those_of_convolutions(scales, n_times, sequence):
    torch.manual_seed(0)
    model = MTDNet(3, n_times, 2, scales, 4, sequence, augmentations=[]).double()
    x, weights = torch.randn(6, 3, n_times).double(), list(model.parameters())
    ours, plain = model(x), plain_logits(model, x, scales, sequence)
    assert_close(ours, plain)
    assert_close(*(torch.autograd.grad(y.square().sum(), weights) for y in (ours, plain)))


@pytest.mark.parametrize(
    ("n_channels", "n_classes", "n_features", "expected"),
    [(19, 2, 32, 20_466), (19, 3, 32, 20_483), (16, 2, 32, 18_834), (128, 2, 64, 155_826)],
)
def test_size_is_the_authors(n_channels, n_classes, n_features, expected):
    model = MTDNet(n_channels, 128, n_classes, n_features=n_features)
    assert sum(weight.numel() for weight in model.parameters()) == expected


def test_only_the_listed_augmentations_are_on():
    augment = MTDNet(3, 20, 2, augmentations=["mask", "flip"]).augment
    assert (augment.flip, augment.shuffle, augment.mask) == (True, False, True)


def test_trains_under_bf16_autocast():
    torch.manual_seed(0)
    model = MTDNet(3, 20, 2)
    with torch.autocast("cpu", torch.bfloat16):
        loss = model(model.inputs(torch.randn(8, 3, 20))).float().square().sum()
    assert all(g.isfinite().all() for g in torch.autograd.grad(loss, list(model.parameters())))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scales": []}, "model.scales is empty"),
        ({"scales": [3]}, "model.scales"),
        ({"augmentations": ["jitter"]}, "model.augmentations"),
        ({"sequence": "view"}, "model.sequence"),
        ({"n_times": 9}, "data.window"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(EegadError, match=message):
        MTDNet(**{"n_channels": 3, "n_times": 20, "n_classes": 2} | options)


def test_the_default_is_the_authors_form_and_a_checkpoint_keeps_its_own(tmp_path):
    assert MTDNet(19, 128, 2).sequence == "reshape"
    assert compose("train", ["model=mtdnet"])["model"]["sequence"] == "reshape"
    model = MTDNet(2, 128, 2, sequence="transpose")
    about = ["HC", "AD"], ["O1", "O2"], 128.0, {}, 1.0, 0.0, False, Vote(), True, []
    Checkpoint(model, "mtdnet", *about).save(tmp_path / "model.ckpt")
    assert load_checkpoint(tmp_path / "model.ckpt").model.sequence == "transpose"
