import numpy as np
import pytest
import torch
from torch.testing import assert_close

from eegad.data.augment import FULL_BANK, AugmentationBank, SampleAugmentation
from eegad.data.batch import normalize
from eegad.errors import EegadError


@pytest.fixture
def x():
    torch.manual_seed(0)
    return torch.randn(200, 19, 64) + 0.01


@pytest.mark.parametrize(
    "augment", [*(AugmentationBank([n]) for n in FULL_BANK), SampleAugmentation()]
)
def test_input_is_never_written_and_evaluation_is_not_augmented(x, augment):
    original = x.clone()
    assert any(not torch.equal(augment.train()(x), original) for _ in range(10))
    assert torch.equal(augment.eval()(x), original)


@pytest.mark.parametrize(
    "augment", [*(AugmentationBank([n]) for n in FULL_BANK), SampleAugmentation()]
)
def test_no_value_is_read_back_from_the_device(augment):
    # A meta tensor has no values, so reading one raises.
    y = augment(torch.empty(4, 19, 63, device="meta", dtype=torch.bfloat16))
    assert (y.shape, y.dtype, y.is_meta) == ((4, 19, 63), torch.bfloat16, True)


def test_bank_draws_entries_uniformly_and_flips_half_of_the_time(x):
    bank, window = AugmentationBank(["identity", "flip"]), x[:1]
    flips = sum(torch.equal(bank(window), window.flip(-1)) for _ in range(1000))
    assert flips == pytest.approx(250, abs=45)


@pytest.mark.parametrize(
    ("name", "axis", "count"), [("mask", 2, 6), ("mask0.2", 2, 12), ("channel", 1, 1)]
)
def test_masks_zero_the_same_places_in_the_whole_batch(x, name, axis, count):
    x, y = x.movedim(axis, 0), AugmentationBank([name])(x).movedim(axis, 0)
    zeroed = (y == 0).flatten(1).all(1)
    assert zeroed.sum() == count
    assert torch.equal(y[~zeroed], x[~zeroed])


def test_frequency_zeroes_single_bins_per_window_and_channel(x):
    before, after = torch.fft.rfft(x), torch.fft.rfft(AugmentationBank(["frequency"])(x))
    zeroed = after.abs() < 1e-4
    assert_close(after[~zeroed], before[~zeroed], atol=1e-4, rtol=0)
    assert_close(zeroed.float().mean((0, 1)), torch.full((33,), 0.1), atol=0.025, rtol=0)
    assert not zeroed.all(1).any()


def test_jitter_adds_gaussian_noise(x):
    noise = AugmentationBank(["jitter0.3"])(x) - x
    assert (noise.mean(), noise.std()) == pytest.approx((0, 0.3), abs=0.003)
    assert (noise.abs() > 0.6).float().mean() == pytest.approx(0.0455, abs=0.003)


def test_drop_rescales_what_it_keeps(x):
    y = AugmentationBank(["drop0.35"])(x)
    assert (y == 0).float().mean() == pytest.approx(0.35, abs=0.005)
    assert_close(y[y != 0], x[y != 0] / 0.65)


@pytest.mark.parametrize("names", [["warp"], ["mask1.5"], ["drop1"], ["mask-1"], [3], "flip", None])
def test_bad_entries_name_the_option(names):
    with pytest.raises(EegadError, match=r"model\.augmentations"):
        AugmentationBank(names)


@pytest.mark.parametrize("switches", [(1, 1, 1), (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0)])
def test_sample_augmentations_strike_half_of_the_windows_independently(switches):
    torch.manual_seed(0)
    x = torch.arange(1.0, 1 + 1000 * 8 * 22).view(1000, 8, 22)
    y = SampleAugmentation(*map(bool, switches))(x)
    kept = y[:, 0] != 0
    assert set((~kept).sum(1).tolist()) <= {0, 4}
    ordered = y.sort(1).values
    flipped = (ordered == x.flip(-1) * kept[:, None]).flatten(1).all(1)
    assert (flipped | (ordered == x * kept[:, None]).flatten(1).all(1)).all()
    struck = torch.stack([flipped, (ordered != y).flatten(1).any(1), ~kept.all(1)]).float()
    on = torch.tensor(switches) / 2
    assert_close(struck @ struck.T / 1000, on.outer(on) + torch.diag(on / 2), atol=0.05, rtol=0)


@pytest.mark.parametrize(("mode", "axes"), [("channel", 2), ("window", (1, 2))])
def test_normalisation_uses_population_sds(x, mode, axes):
    x = x * torch.arange(1, 20)[:, None] + 500 * torch.randn(19, 1)
    centred = x.double().numpy() - x.double().numpy().mean(2, keepdims=True)
    expected = centred / centred.std(axes, keepdims=True)
    np.testing.assert_allclose(normalize(x, mode), expected, atol=1e-5)


@pytest.mark.parametrize("mode", ["channel", "window"])
def test_a_flat_signal_becomes_zero_with_finite_gradients(mode):
    x = torch.full((2, 3, 95), 1234.567, requires_grad=True)
    y = normalize(x, mode)
    assert not y.any()
    assert torch.autograd.grad(y.sum(), x)[0].isfinite().all()
