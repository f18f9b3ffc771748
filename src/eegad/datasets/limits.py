"""The largest recordings that eegad accepts. Readers check a header before they allocate."""

from eegad.errors import EegadError

MAX_CHANNELS = 1024
MIN_SFREQ, MAX_SFREQ = 16.0, 50_000.0
MAX_HOURS = 96.0
MAX_VALUES = 2**33  # channels x samples: 24 hours of 96 channels at 1 kHz


def check_size(source: object, n_channels: int, n_times: int, sfreq: float) -> None:
    """Refuse a recording that is empty or beyond the limits. `source` names it in the message."""
    if not 1 <= n_channels <= MAX_CHANNELS:
        claim = f"{n_channels:,} channels, and eegad reads 1 to {MAX_CHANNELS:,}"
    elif not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        claim = f"a rate of {sfreq:g} Hz, and eegad reads {MIN_SFREQ:g} to {MAX_SFREQ:,.0f} Hz"
    elif n_times < 1:
        raise EegadError(f"{source} holds no samples. Copy or export it again.")
    elif n_times / sfreq > MAX_HOURS * 3600:
        claim = f"{n_times / sfreq / 3600:,.0f} hours, and eegad reads up to {MAX_HOURS:g}"
    elif int(n_channels) * int(n_times) > MAX_VALUES:
        claim = f"{int(n_channels) * int(n_times):,} values, and eegad reads up to {MAX_VALUES:,}"
    else:
        return
    raise EegadError(
        f"{source} claims {claim}. If its header is damaged, export it again; "
        "otherwise export a part of it."
    )
