"""Channel names for files that store none."""

from typing import Any

from eegad.errors import EegadError

# fmt: off
STANDARD = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3",
            "Pz", "P4", "T6", "O1", "O2")
NIHON_KOHDEN = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8", "T3",
                "T4", "T5", "T6", "Fz", "Cz", "Pz")
APAVA = ("C3", "C4", "F3", "F4", "F7", "F8", "Fp1", "Fp2", "O1", "O2", "P3", "P4", "T3", "T4", "T5",
         "T6")
# fmt: on
_NAMED = {"standard": STANDARD, "nihon_kohden": NIHON_KOHDEN}


def channel_order(option: Any, n_channels: int) -> tuple[str, ...]:
    """The names that `data.channel_order` stands for."""
    names = tuple(map(str, option)) if isinstance(option, list) else _NAMED.get(str(option), ())
    if len(names) != n_channels or len(set(names)) != n_channels:
        raise EegadError(
            f"data.channel_order={option} does not name the files' {n_channels} channels. Give a "
            "list such as [Fz,Cz,Pz], or for 19 channels `standard` or `nihon_kohden`."
        )
    return names
