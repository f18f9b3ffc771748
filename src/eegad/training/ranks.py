"""Training a job's folds on several processes at once, with DDP."""

from dataclasses import dataclass, replace
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from eegad.commandline.messages import explain
from eegad.errors import EegadError
from eegad.training.devices.cluster import has_followers
from eegad.training.loggers import Tracker
from eegad.training.spec import JobSpec

if TYPE_CHECKING:
    from eegad.training.devices.hardware import Hardware


@dataclass(frozen=True)
class _Folds:
    """The folds at `positions` of `spec`, as the leader hands them to every rank."""

    spec: JobSpec[Any]
    positions: list[int]
    precision: str


class Ranks:
    """The processes of one job.

    Under torchrun, SLURM or several nodes, followers run the same command and wait for one message
    per stage of the job: the folds to train, or that there are none, or the leader's failure. The
    leader sends the last two on leaving the block.
    """

    def __init__(self, spec: JobSpec[Any]) -> None:
        self.trainer = spec.settings.trainer
        self.stages_left = 2 if spec.encoder_stage else 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if not has_followers(self.trainer.num_nodes):
            return
        if error is None:
            self.follow()
        elif isinstance(error, Exception) and self.stages_left:
            self._join(f"The job failed on its first process: {explain(error) or repr(error)}")

    def run_folds(
        self,
        spec: JobSpec[Any],
        positions: list[int],
        hardware: "Hardware",
        tracker: Tracker | None,
    ) -> None:
        """As the leader: have every rank train these folds together."""
        from eegad.training.devices.processes import launch

        left, self.stages_left = self.stages_left - 1, 0  # a failure in there reaches every rank
        launch(hardware, _run_rank, _Folds(spec, positions, hardware.precision), hardware, tracker)
        self.stages_left = left

    def follow(self) -> None:
        """Take part in each remaining stage, with no folds of one's own to hand out."""
        while self.stages_left:
            self.stages_left -= 1
            self._join(None)

    def _join(self, failure: str | None) -> None:
        from eegad.training.devices.hardware import resolve
        from eegad.training.devices.processes import launch

        hardware = resolve(self.trainer)
        launch(hardware, _run_rank, failure, hardware, None)


def _run_rank(own: _Folds | str | None, hardware: "Hardware", tracker: Tracker | None) -> None:
    """Runs in every process, and acts on the message of rank 0."""
    from eegad.training.devices.processes import from_leader
    from eegad.training.fold import run_folds

    message = from_leader(own)
    if isinstance(message, str) and own is None:
        raise EegadError(message)
    if isinstance(message, _Folds):
        hardware = replace(hardware, precision=message.precision)
        run_folds(message.spec, message.positions, hardware, tracker)
