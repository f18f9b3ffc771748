"""A linear probe that shows how pretraining is going. Nothing is chosen by it."""

import warnings

import numpy as np
import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.utilities import move_data_to_device
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegad.callbacks.averaging import averaged_weights
from eegad.data.window_dataset import WindowDataset
from eegad.evaluation.metric import SubjectVote, WindowScores
from eegad.models.base import SignalClassifier

_BATCH = 512


class LinearProbe(Callback):
    """After the first epoch and each `every`-th, fits logistic regression to the averaged encoder's
    output for `train` and logs `probe/...` scores on `val`. Each uses at most `max_windows`."""

    def __init__(
        self,
        train: WindowDataset,
        val: WindowDataset,
        votes: SubjectVote,
        every: int = 5,
        max_windows: int = 100_000,
    ) -> None:
        self.train, self.val, self.votes = train, val, votes
        self.every, self.max_windows = every, max_windows

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        done = trainer.current_epoch + 1
        if not trainer.is_global_zero or (done > 1 and done % self.every):
            return
        encoder = module.encoder
        assert isinstance(encoder, SignalClassifier)
        with averaged_weights(trainer, module):
            (fit_rows, fit_h), (rows, h) = (
                self._encode(encoder, r) for r in (self.train, self.val)
            )
        probe = make_pipeline(StandardScaler(), LogisticRegression(max_iter=200))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            probabilities = probe.fit(fit_h, self.train.y[fit_rows]).predict_proba(h)
        scores = self.votes.score(
            WindowScores(probabilities, self.val.y[rows], self.val.subject[rows])
        )
        shown = {f"probe/{name}": value for name, value in scores.items() if name.endswith("f1")}
        trainer.callback_metrics.update(
            {name: torch.tensor(value) for name, value in shown.items()}
        )

    @torch.no_grad()
    def _encode(
        self, encoder: SignalClassifier, rows: WindowDataset
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same stratified sample of rows every time, and its representations."""
        rng, share = np.random.default_rng(0), min(1.0, self.max_windows / len(rows))
        by_class = (np.flatnonzero(rows.y == label) for label in np.unique(rows.y))
        chosen = np.concatenate(
            [rng.permutation(i)[: max(1, int(share * len(i)))] for i in by_class]
        )
        encoder.eval()
        parts = [
            encoder.represent(move_data_to_device(rows[batch], encoder.device)).float().cpu()
            for batch in np.array_split(chosen, -(-len(chosen) // _BATCH))
        ]
        encoder.train()
        return chosen, torch.cat(parts).nan_to_num().numpy()
