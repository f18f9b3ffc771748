"""Reading what an offline W&B run would upload."""

from wandb.proto.wandb_internal_pb2 import Record


def wandb_records(job, index=-1):
    """The records of one of a job's offline runs: a LevelDB log of 32 KiB blocks."""
    path = sorted(job.glob("wandb/offline-run-*/*.wandb"))[index]
    data, at, parts, records = path.read_bytes(), 7, b"", []
    while at + 7 <= len(data):
        if (left := -at % 32768) and left < 7:
            at += left
        size, kind = int.from_bytes(data[at + 4 : at + 6], "little"), data[at + 6]
        parts, at = parts + data[at + 7 : at + 7 + size], at + 7 + size
        if kind in (1, 4):
            records.append(Record.FromString(parts))
            parts = b""
    return records
