"""One module per file format, which `eegad.datasets.formats.format_of` names.

Each has `read(path, allow_truncated, **options)`, which returns a Raw in volts. A format that
cannot be read in part ignores `allow_truncated`, and `options` are for those that MNE reads. The
modules do not import each other: what they share is in `checks`, `raws` and `epochs`.
"""
