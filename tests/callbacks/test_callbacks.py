import pytest
import torch
from pytorch_lightning import LightningModule, Trainer
from torch.utils.data import DataLoader

from eegad.callbacks.averaging import WeightAverage, final_weights
from eegad.callbacks.selection import KeepBest
from eegad.models.base import subject_cross_entropy

pytestmark = pytest.mark.filterwarnings("ignore")


class Counter(LightningModule):
    """One weight that gains 1 per step, and scores best at 4."""

    def __init__(self):
        super().__init__()
        self.w, self.validated = torch.nn.Parameter(torch.zeros(())), []

    def training_step(self, *_):
        return -self.w

    def validation_step(self, *_):
        self.validated.append(self.w.item())
        self.log("val/score", -abs(self.w - 4), batch_size=1)

    def configure_optimizers(self):
        return torch.optim.SGD([self.w], lr=1)


def fit(*callbacks, epochs):
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = Trainer(
        accelerator="cpu",
        max_epochs=epochs,
        limit_train_batches=2,
        num_sanity_val_steps=0,
        callbacks=list(callbacks),
        **quiet,
    )
    trainer.fit(model := Counter(), DataLoader(range(5)), DataLoader(range(1)))
    return trainer, model


@pytest.mark.parametrize(
    ("start", "means"), [(0, [2, 3, 4, 5]), (2, [2, 4, 6, 7]), (9, [2, 4, 6, 8])]
)
def test_validation_sees_the_mean_while_training_goes_on_from_the_live_weights(start, means):
    trainer, model = fit(WeightAverage(start), epochs=4)
    assert model.validated == pytest.approx(means)
    assert final_weights(trainer, model)["w"] == pytest.approx(means[-1])
    assert model.w == 8


def test_early_stopping_keeps_the_averaged_weights_that_scored_best():
    _, model = fit(best := KeepBest("val/score", patience=2), WeightAverage(), epochs=50)
    assert model.validated == pytest.approx([2, 3, 4, 5, 6])
    assert (best.epoch, best.weights["w"].item()) == (2, pytest.approx(4))


def test_the_subject_loss_weighs_each_person_once():
    logits = torch.randn(7, 3, generator=torch.Generator().manual_seed(0))
    person, y = torch.tensor([4, 9, 4, 4, 2, 9, 4]), torch.tensor([1, 0, 1, 1, 2, 0, 1])
    each = [-logits[person == p].mean(0).log_softmax(0)[c] for p, c in ((4, 1), (9, 0), (2, 2))]
    torch.testing.assert_close(subject_cross_entropy(logits, y, person), sum(each) / 3)
