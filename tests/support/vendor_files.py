"""Writers of the makers' formats. Each takes `(channels, samples)` in µV."""

import struct
from datetime import UTC, datetime

import numpy as np
from scipy.io import savemat
from signals import CHANNELS, SFREQ


def neuroscan(
    path, signal, width=2, claimed=None, step=0.05, layout=(0, 0, 1), tail=b"", events=()
):
    """`layout` is the header's ContinuousType and block size, and the samples in a true block.
    `tail` lies between the samples and `events`, which are (sample, accept code)."""
    kind, stated, block = layout
    n_channels, n_times = signal.shape
    header = bytearray(900 + 75 * n_channels)
    end = len(header) + width * signal.size + len(tail)
    fields = [(0, "12s", b"Version 3.0"), (370, "H", n_channels), (376, "H", SFREQ)]
    fields += [(864, "i", n_times if claimed is None else claimed), (886, "i", end)]
    fields += [(885, "B", kind), (894, "i", stated * width)]
    for index, name in enumerate(CHANNELS):
        at = 900 + 75 * index
        fields += [(at, "10s", name.encode()), (at + 59, "f", 204.8), (at + 71, "f", step)]
        fields += [(at + 19, "f", 50 * (index % 5)), (at + 23, "f", 50 * (index // 5))]
    for at, form, value in fields:
        struct.pack_into(f"<{form}", header, at, value)
    blocks = signal.reshape(n_channels, -1, block).transpose(1, 0, 2)
    samples = np.round(blocks / step).astype(f"<i{width}").tobytes()
    table = b"".join(
        struct.pack("<HBBl11x", 0, 0, code << 4, len(header) + at * width * n_channels)
        for at, code in events
    )
    path.write_bytes(header + samples + tail + struct.pack("<Bll", 2, len(table), 0) + table)
    return path


def ant(path, signal, names=CHANNELS, reference="CPz", triggers=()):
    """Through ANT's own library."""
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in names:
        pyeep.add_channel(channels, name, reference, "uV")
    file = pyeep.write_cnt(str(path), SFREQ, channels, 0)
    pyeep.add_samples(file, signal.T.ravel().tolist(), len(signal))
    pyeep.close(file)
    if triggers:
        lines = [f"{sample / SFREQ:.6f} 0 {code}\n" for sample, code in triggers]
        path.with_suffix(".trg").write_text("".join([f"{1 / SFREQ} {2 * len(names)}\n", *lines]))
    return path


def egi_raw(path, signal, counts=False, pause_at=None):
    bits, span = (16, 3200) if counts else (0, 0)
    start = 2020, 1, 2, 3, 4, 5, 0
    shape = SFREQ, len(signal), 1, bits, span, signal.shape[1], int(bool(pause_at))
    header = struct.pack(">i6hi5hih", 2 if counts else 4, *start, *shape)
    if pause_at:
        header += b"epoc"
        signal = np.vstack([signal, np.isin(np.arange(signal.shape[1]), [0, pause_at])])
    samples = np.round(signal * 2**16 / span).astype(">i2") if counts else signal.astype(">f4")
    path.write_bytes(header + samples.T.tobytes())
    return path


def mff(path, signal, net="HydroCel GSN 128 1.0"):
    """Through mffpy, which brings the net's own positions."""
    from mffpy.writer import BinWriter, Writer

    writer, samples = Writer(str(path)), BinWriter(SFREQ)
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 2, 3, 4, 5, 6000, UTC))
    writer.add_coordinates_and_sensor_layout(net)
    samples.add_block(signal.astype("f4"))
    writer.addbin(samples)
    writer.write()
    return path


def curry(path, signal, positions, names=CHANNELS):
    """`positions` are in m and MNE's axes. Curry's are in mm, with x to the left and y back."""

    def block(name, lines, kind=""):
        return "\n".join([f"{name} START{kind}", *lines, f"{name} END{kind}", ""])

    def listed(name, lines):
        return block(name, [f"   ListNrRows = {len(lines)}"]) + block(name, lines, "_LIST")

    values = {"NumSamples": signal.shape[1], "NumChannels": len(signal), "NumTrials": 1}
    values |= {"SampleFreqHz": SFREQ, "SampleTimeUsec": 1e6 / SFREQ, "TriggerOffsetUsec": 0}
    values |= {"DataFormat": 6, "DataSampOrder": "SAMP", "DataByteOrder": "INTEL"}
    values |= {f"Start{part}": 1 for part in ("Year", "Month", "Day", "Hour", "Min", "Sec")}
    values |= {"StartMillisec": 0, "AmplifierInfo": "none"}
    parameters = block("FILE_INFO", ["   FileVersion = 804"])
    parameters += block("DATA_PARAMETERS", [f"   {key} = {value}" for key, value in values.items()])
    parameters += block("DEVICE_PARAMETERS", ["DataUnit = uV", f"NumChanThisGroup = {len(signal)}"])
    parameters += listed("IMPEDANCE_VALUES", [" ".join(["5000"] * len(signal))])
    places = [" ".join(map(str, place)) for place in positions * [-1000, -1000, 1000]]
    labels = "\n" + listed("LABELS", list(names)) + listed("SENSORS", places)
    path.write_bytes(signal.T.astype("<f4").tobytes())
    if path.suffix == ".dat":
        path.with_suffix(".dap").write_text(parameters)
        path.with_suffix(".rs3").write_text(labels)
    else:
        path.with_suffix(".cdt.dpa").write_text(parameters + labels)
    return path


def xdf(path, signal, markers=(), pause_at=None, nominal=SFREQ, stamps=None):
    """The clock starts at 1,000 s, and jumps by 10 s at sample `pause_at`. `stamps` are each
    sample's seconds by it."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, kind, count, rate, form, about, samples):
        key = struct.pack("<I", number)
        info = f"<info><name>{kind}</name><type>{kind}</type><channel_count>{count}</channel_count>"
        info += f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        body = b"".join(struct.pack("<Bd", 8, time) + value for time, value in samples)
        return (
            chunk(2, key + f"{info}<desc>{about}</desc></info>".encode())
            + chunk(3, key + struct.pack("<BI", 4, len(samples)) + body)
            + chunk(4, key + struct.pack("<dd", 1000, 0))
            + chunk(6, key + f"<info><sample_count>{len(samples)}</sample_count></info>".encode())
        )

    index = np.arange(signal.shape[1])
    times = 1000 + (index / SFREQ if stamps is None else stamps)
    times += 10 * (index >= (pause_at or np.inf))
    unit = "<unit>microvolts</unit>"
    about = "".join(f"<channel><label>{name}</label>{unit}</channel>" for name in CHANNELS)
    samples = [(time, x.astype("<f4").tobytes()) for time, x in zip(times, signal.T, strict=True)]
    notes = [(1000 + at, bytes([1, len(text)]) + text.encode()) for at, text in markers]
    path.write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, "Markers", 1, 0, "string", "", notes)
        + stream(
            2, "EEG", len(signal), nominal, "float32", f"<channels>{about}</channels>", samples
        )
    )
    return path


def micromed(path, signal, notes=(), pause_at=None):
    names = "ORDER,LABCOD,NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY"
    zones = dict.fromkeys([*names.split(","), "DVIDEO", "EVENT A", "EVENT B", "TRIGGER"], bytes(48))
    zones["ORDER"] = np.arange(len(signal), dtype="<u2").tobytes()
    scale = 0, 65535, 32768, -1600, 1600, 0, 1
    zones["LABCOD"] = b"".join(
        struct.pack("<2x6s6s5ih8xH", name.encode(), b"G2", *scale).ljust(128, b"\0")
        for name in CHANNELS
    )
    zones["NOTE"] = b"".join(struct.pack("<I40s", at, text.encode()) for at, text in notes) + bytes(
        44
    )
    if pause_at:
        zones["TRONCA"] = struct.pack("<6I", 1000, 0, 5000 + pause_at, pause_at, 0, 0)
    header, body = bytearray(640), b""
    for index, (name, content) in enumerate(zones.items()):
        place = name.ljust(8).encode(), 640 + len(body), len(content)
        struct.pack_into("<8sII", header, 176 + 16 * index, *place)
        body += content
    struct.pack_into("<6b", header, 128, 2, 1, 120, 3, 4, 5)
    struct.pack_into("<I4H", header, 138, 640 + len(body), len(signal), 2 * len(signal), SFREQ, 2)
    header[175] = 4
    counts = np.round(signal.T * 65536 / 3200 + 32768).astype("<u2")
    path.write_bytes(header + body + counts.tobytes())
    return path


def nihon_kohden(path, signal):
    """The rows are read in the maker's default order of channels."""
    content = bytearray(0x1800 + 0x27 + 190)
    for offset, layout, value in [
        *((at, "16s", b"EEG-1100A V01.00") for at in (0, 0x81)),
        *((at, "B", 1) for at in (0x91, 0x400 + 17, 0x17FE)),
        *((0x1827 + 10 * i, "B", i) for i in range(19)),
        (0x40, "14s", b"20200101120000"),
        (0x92, "<I", 0x400),
        (0x400 + 18, "<I", 0x1800),
        (0x181A, "<H", SFREQ),
        (0x181C, "<I", 10 * signal.shape[1] // SFREQ),
        (0x1826, "B", 19),
    ]:
        struct.pack_into(layout, content, offset, value)
    counts = np.vstack([signal / (6400 / 65536), np.zeros(signal.shape[1])]).T.round() + 0x8000
    path.write_bytes(content + counts.astype("<u2").tobytes())
    return path


def persyst(path, signal, step=0.05, pause_at=None):
    samples = path.with_suffix(".dat")
    lines = ["[FileInfo]", f"File={samples.name}", "FileType=Interleaved", f"SamplingRate={SFREQ}"]
    lines += ["HeaderLength=0", f"Calibration={step}", f"WaveformCount={len(signal)}", "DataType=0"]
    lines += ["[Patient]", "Sex=m", "Hand=r", "BirthDate=01/02/50", "TestDate=01/02/2020"]
    lines += ["TestTime=03:04:05", "[ChannelMap]"]
    lines += [f"{name}={number}" for number, name in enumerate(CHANNELS, 1)]
    if pause_at:  # a second later it is midnight
        lines += ["[SampleTimes]", "0=86399.5", f"{SFREQ}=0.5", f"{pause_at}=60"]
    path.write_text("\n".join([*lines, "[Comments]", "1.0,0.5,0,0,Eyes closed", ""]))
    samples.write_bytes(np.round(signal.T / step).astype("<i2").tobytes())
    return path


def set_with_fdt(path, signal, **claims):
    signal.T.astype("<f4").tofile(path.with_suffix(".fdt"))
    header = {
        "nbchan": len(signal),
        "pnts": signal.shape[1],
        "trials": 1,
        "srate": float(SFREQ),
        "xmin": 0.0,
        "data": path.with_suffix(".fdt").name,
        "chanlocs": np.array([(name,) for name in CHANNELS], [("labels", object)]),
        "event": [],
    }
    savemat(path, {"EEG": header | claims})
    return path


def epoched_set(path, epochs, **fields):
    """`epochs` are `(epochs, channels, samples)`."""
    sizes = {"pnts": epochs.shape[2], "trials": len(epochs), "xmax": (epochs.shape[2] - 1) / SFREQ}
    return set_with_fdt(path, np.hstack(list(epochs)), **sizes, **fields)


def brainvision(path, signal, names=CHANNELS, markers=(), encoding="utf-8", more=()):
    """`markers` are (type, text, sample), and `more` are further lines of the header."""
    common = ["[Common Infos]", f"Codepage={'UTF-8' if encoding == 'utf-8' else 'ANSI'}"]
    common += [f"DataFile={path.stem}.eeg"]
    header = [*common, f"MarkerFile={path.stem}.vmrk", "DataFormat=BINARY"]
    header += ["DataOrientation=MULTIPLEXED", f"NumberOfChannels={len(names)}"]
    header += [f"SamplingInterval={1e6 / SFREQ}", "[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32"]
    header += ["[Channel Infos]", *(f"Ch{n}={name},,1,uV" for n, name in enumerate(names, 1))]
    marks = [f"Mk{n}={kind},{text},{at + 1},1,0" for n, (kind, text, at) in enumerate(markers, 1)]
    for kind, suffix, lines in (
        ("Header", ".vhdr", [*header, *more]),
        ("Marker", ".vmrk", [*common, "[Marker Infos]", *marks]),
    ):
        first = f"Brain Vision Data Exchange {kind} File Version 1.0"
        path.with_suffix(suffix).write_bytes("\r\n".join([first, *lines, ""]).encode(encoding))
    signal.T.astype("<f4").tofile(path.with_suffix(".eeg"))
    return path


def gdf(path, signal, events=()):
    """Version 1.25, with one-second records. `events` are (sample, type)."""
    n, seconds = len(signal), signal.shape[1] // SFREQ
    header = b"GDF 1.25" + b"X X".ljust(160) + b"2020010203040500"
    header += struct.pack("<q44xqIII", 256 * (n + 1), seconds, 1, 1, n)
    header += b"".join(name.encode().ljust(16) for name in CHANNELS) + b" " * 80 * n
    header += b"uV".ljust(8) * n + struct.pack(f"<{2 * n}d", *[-1600] * n, *[1600] * n)
    header += struct.pack(f"<{2 * n}q", *[-32000] * n, *[32000] * n) + b" " * 80 * n
    header += struct.pack(f"<{2 * n}i", *[SFREQ] * n, *[3] * n) + bytes(32 * n)
    records = np.round(signal * 20).astype("<i2").reshape(n, seconds, -1).transpose(1, 0, 2)
    table = struct.pack("<BHxI", 1, SFREQ, len(events))
    table += b"".join(struct.pack("<I", at + 1) for at, _ in events)
    table += b"".join(struct.pack("<H", kind) for _, kind in events)
    path.write_bytes(header + records.tobytes() + table)
    return path
