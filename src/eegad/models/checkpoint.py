"""model.ckpt: one file of tensors and plain values that is enough to predict."""

import io
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning
import torch

from eegad.config.frames import user_frames
from eegad.config.plugins import NotLoaded, loaded_class, loaded_function
from eegad.data.seen import Seen
from eegad.errors import EegadError
from eegad.evaluation.voting import Vote
from eegad.models.base import Classifier
from eegad.provenance.releases import __version__
from eegad.storage.files import require_format, write_bytes

FORMAT = 1
_ARRAY = "__array__"


@dataclass
class Checkpoint:
    """A trained model and what is needed to use it.

    `seen` has an `id`, `person` and `signatures` for each subject that it, or its pretrained
    encoder, trained or validated on. `validation` holds the validation subjects' mean window
    `probabilities` and `labels`. `reference` summarises the training cohort's signals. An `encoder`
    has no trained head.
    """

    model: Classifier
    name: str
    classes: list[str]
    channels: list[str]
    sfreq: float
    preprocessing: dict[str, Any]
    window: float
    overlap: float
    cross_boundaries: bool
    vote: Vote
    simulated: bool
    seen: list[Seen]
    validation: dict[str, torch.Tensor] | None = None
    reference: dict[str, Any] | None = None
    kind: str = "classifier"

    def save(self, path: Path) -> None:
        architecture = type(self.model)
        content = {field.name: getattr(self, field.name) for field in fields(self)}
        del content["model"]
        content |= {
            "format": FORMAT,
            "eegad_version": __version__,
            "vote": asdict(self.vote),
            "architecture": f"{architecture.__module__}.{architecture.__qualname__}",
            # Lightning's names, so that `ADformer.load_from_checkpoint` works too.
            "pytorch-lightning_version": pytorch_lightning.__version__,
            "hyper_parameters": dict(self.model.hparams),
            "state_dict": {name: value.cpu() for name, value in self.model.state_dict().items()},
        }
        if modes := getattr(self.model, "softmax_in", None):
            content["softmax_in"] = modes
        write_tensors(path, _storable(content))


def load_checkpoint(path: Path | str, allow_encoder: bool = False) -> Checkpoint:
    """Read a checkpoint and rebuild its model, in eval mode on the CPU."""
    path = Path(path).expanduser()
    content = read_tensors(path)
    if content.get("kind") == "resume":
        raise EegadError(f"{path} is a resume point. Use the model.ckpt of the finished run.")
    if content.get("kind") == "permuted":
        raise EegadError(
            f"{path} was trained on permuted labels (data.permute), so it is a control and no "
            "model of the disease. Use a run with the true labels."
        )
    if content.get("kind") == "encoder" and not allow_encoder:
        raise EegadError(
            f"{path} holds an encoder with no classifier. "
            f"Fine-tune it: eegad train pretrained={path}"
        )
    try:
        with torch.random.fork_rng(devices=[]):
            model = _architecture(path, content["architecture"])(**content["hyper_parameters"])
        if content["kind"] == "encoder":
            model.head = torch.nn.Identity()
        if hasattr(model, "softmax_in"):
            model.on_load_checkpoint(content)
        model.load_state_dict(content["state_dict"])
        stored = {f.name: _restored(content[f.name]) for f in fields(Checkpoint)[1:]}
        stored["vote"] = Vote(**stored["vote"])
        if hook := stored["preprocessing"].get("hook"):
            loaded_function(hook)
        return Checkpoint(model.eval(), **stored)
    except NotLoaded as error:
        raise EegadError(f"{path} {error}") from None
    except (KeyError, TypeError, RuntimeError) as error:
        raise EegadError(
            f"{path} is incomplete, or the model's code was edited after it was saved ({error}). "
            f"Train it again.{user_frames(error)}"
        ) from None


def find_checkpoints(path: Path | str) -> list[Path]:
    """The file itself, or a run folder's checkpoint, or one for each of its folds."""
    path = Path(path).expanduser()
    if path.is_file():
        return [path]
    if found := [*path.glob("model.ckpt")] or sorted(path.glob("fold-*/model.ckpt")):
        return found
    raise EegadError(
        f"There is no model.ckpt at {path}. Give a checkpoint or a finished run's folder."
    )


def write_tensors(path: Path, content: Mapping[str, Any]) -> None:
    buffer = io.BytesIO()  # torch's own file writes do not say when the disk is full
    torch.save(content, buffer)
    write_bytes(path, buffer.getbuffer())


def read_tensors(path: Path) -> dict[str, Any]:
    """Load a versioned checkpoint without running anything that it holds."""
    if not path.is_file():
        raise EegadError(f"There is no checkpoint file at {path}. Check the path.")
    try:
        with warnings.catch_warnings(action="ignore"):
            content = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # a damaged file fails in many ways
        raise EegadError(
            f"{path} is damaged, or holds more than tensors and plain values. "
            "Give a checkpoint that eegad wrote."
        ) from None
    require_format(path, content.get("format") if isinstance(content, dict) else None, FORMAT)
    return content


def _architecture(path: Path, name: str) -> type[Classifier]:
    """A checkpoint may name one of eegad's models, or one that is loaded already."""
    if str(name).startswith("eegad.models."):
        module, _, class_name = name.rpartition(".")
        try:
            found = vars(import_module(module))[class_name]
        except (ImportError, KeyError):
            raise EegadError(f"{path} needs the model {name}. Upgrade eegad.") from None
    else:
        found = loaded_class(name)
    if not (isinstance(found, type) and issubclass(found, Classifier)):
        raise EegadError(f"{path} needs the model {name}, which is not an eegad model.")
    return found


def _storable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {_ARRAY: torch.from_numpy(value.copy())}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {_storable(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(item) for item in value]
    return value


def _restored(value: Any) -> Any:
    if isinstance(value, dict) and _ARRAY in value:
        return value[_ARRAY].numpy()
    if isinstance(value, dict):
        return {key: _restored(item) for key, item in value.items()}
    return [_restored(item) for item in value] if isinstance(value, list) else value
