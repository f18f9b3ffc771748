"""Whether a cap has the electrodes that the markers of slowing need."""

import re

from mne.io import BaseRaw

from eegad.errors import EegadError
from eegad.preprocessing.channels import own_channels
from eegad.preprocessing.layout import find_layout
from eegad.preprocessing.pipeline import Cleaned

_BACK = re.compile(r"(P|PO|O|I|CB)(\d+|z)|T5|T6")
_TOO_FEW_TO_INTERPOLATE = range(3, 6)


def small_cap(raw: BaseRaw) -> list[str] | None:
    """The sites of a cap that has too few to interpolate from, and is therefore used as it is."""
    sites = _named_sites(raw)
    small = len(sites) in _TOO_FEW_TO_INTERPOLATE
    return sites if small and any(map(_BACK.fullmatch, sites)) else None


def require_back_of_head(raw: BaseRaw, cleaned: Cleaned) -> None:
    """Interpolation from the front and the top would make the posterior rhythm up."""
    quality = cleaned.quality
    recorded = {*cleaned.channels} - {*quality["interpolated"]}
    recorded |= {*_named_sites(raw)} - {*quality["dead"], *quality["interpolated"]}
    if not any(map(_BACK.fullmatch, recorded)):
        raise EegadError(
            "It has no usable electrode at the back of the head, where the model measures the "
            "resting rhythm. Record with parietal or occipital electrodes, best O1, O2, T5 and T6."
        )


def _named_sites(raw: BaseRaw) -> list[str]:
    layout = find_layout(raw, "auto")
    return own_channels(layout) if layout.named else []
