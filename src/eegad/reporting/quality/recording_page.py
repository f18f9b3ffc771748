"""The page of one recording: what was kept, and what was done to it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from markupsafe import Markup

from eegad.preprocessing.preview import Preview, read_preview
from eegad.preprocessing.states import in_words
from eegad.reporting import page
from eegad.reporting.quality import drawings
from eegad.reporting.quality.ranking import Summary, seconds_by_name

_POSITIONS = {
    "names": "the channels' names",
    "cap": "the maker's cap",
    "montage file": "the file of positions",
    "recording": "the recording",
}


def write_recording_page(summary: Summary, folder: Path, links: dict[str, Path]) -> None:
    """`links` lead to the overview and to the neighbours in it."""
    preview, subject = read_preview(summary.file)[2], summary.subject
    blocks = [
        Markup("<p>{}</p>").format(Markup(" · ").join(page.link(*link) for link in links.items())),
        page.caveats(summary.quality["warnings"]),
        _timeline(preview),
        _traces(preview),
        page.section(
            "Spectrum and steps", page.grid(_spectra(preview), page.stack(_steps(summary)))
        ),
        _components(preview, summary.quality["ica"]),
    ]
    subtitle = " · ".join(filter(None, (subject.dataset, subject.label, summary.name)))
    page.write(folder / summary.page, subject.name, blocks, subtitle)


def legend(seconds: Mapping[str, float]) -> Markup:
    entries = (
        Markup('<span class="key"><i style="background:{}"></i>{} {}</span>').format(
            drawings.color_of(name), in_words(name), duration(total)
        )
        for name, total in seconds.items()
    )
    return Markup(" ").join(entries)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def _timeline(preview: Preview) -> str:
    rows = {"Used": (preview.account.tolist(), preview.account_edges)}
    keys = [Markup("Used: ") + legend(seconds_by_name(preview.account, preview.account_edges))]
    if set(preview.states) != {"unmarked"}:
        rows["State"] = preview.states.tolist(), preview.state_edges
        keys.append(
            Markup("State: ") + legend(seconds_by_name(preview.states, preview.state_edges))
        )
    if count := len(preview.breaks):
        keys.append(Markup("Ticks above the band mark the {} breaks in the signal.").format(count))
    picture = drawings.timeline(rows, preview.breaks)
    return page.section("What was kept, and why", page.drawing(picture, Markup("<br>").join(keys)))


def _traces(preview: Preview) -> str:
    scale, channels = drawings.trace_scale(preview.after), preview.channels.tolist()
    when = float(preview.sfreq), float(preview.start)
    chosen = "where ICA removed most" if len(preview.kinds) else "from the middle of what was kept"
    before = drawings.traces(preview.before, channels, *when, scale, drawings.BEFORE)
    after = drawings.traces(preview.after, channels, *when, scale, drawings.AFTER)
    return page.section(
        "Trace before and after",
        page.grid(
            page.drawing(before, "Before: the file's own reference and band, without offsets."),
            page.drawing(after, f"After: the same seconds, {chosen}."),
        ),
    )


def _spectra(preview: Preview) -> str:
    caption = "The median over channels, with a band for the middle 80% of them."
    return page.drawing(drawings.spectra(preview.spectrum_before, preview.spectrum_after), caption)


def _steps(summary: Summary) -> str:
    quality = summary.quality
    reference = quality["recovered_reference"]
    filters = [
        f"{name} {quality[key]:g} Hz"
        for key, name in (("high_pass", "high-pass"), ("low_pass", "low-pass"), ("notch", "notch"))
        if quality[key]
    ]
    return page.facts(
        {
            "Rate of the file": f"{quality['source_sfreq']:g} Hz",
            "Typical amplitude": f"{quality['amplitude_uv']:.1f} µV",
            "Positions from": _POSITIONS.get(quality["positions"], quality["positions"]),
            "Electrodes used": _names(quality["matched"]),
            "Recovered": "each site, from bipolar chains"
            if reference == "bipolar"
            else reference and f"{reference}, the reference",
            "Unusable channels": _names(quality["dead"]),
            "Clipped channels": _names(quality.get("clipped", ())),
            "Interpolated": _names(quality["interpolated"]) or "none",
            "Channels not used": _names(quality["dropped"]),
            "Filters applied": ", ".join(filters) or "none",
            "ICA": quality["ica"],
            "Concerns": "; ".join(summary.concerns) or "none",
        }
    )


def _names(names: Sequence[str], most: int = 24) -> str | None:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more or None


def _components(preview: Preview, ica: str) -> str:
    if ica != "fitted":
        return ""
    maps = [
        page.drawing(
            drawings.scalp(values, f"Scalp map of a component labelled {kind}"),
            Markup("<b>{}</b>, probability {:.2f}<br>{:.0%} of the variance").format(
                kind, sure, share
            ),
        )
        for values, kind, sure, share in zip(
            preview.maps, preview.kinds, preview.probabilities, preview.shares, strict=True
        )
    ]
    about = "The labels are ICLabel's. The nose is at the top, and a map's sign has no meaning."
    body = Markup('<div class="maps">{}</div>').format(Markup().join(maps))
    return page.section(
        "Removed ICA components", *((body, about) if maps else ("None was removed.",))
    )
