"""Writes recordings as other programs do. EEG is (channels, samples), in microvolts."""

import struct

import mne
import numpy as np
from scipy.io import savemat

NAMES = ("O1", "O2", "Oz")


def xdf_chunk(tag, stream, content):
    return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content


def xdf_header(number, name, kind, rate_hz, count, value_format="double64", labels=()):
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{count}</channel_count><channel_format>{value_format}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    return xdf_chunk(2, number, xml.encode())


def xdf_stream(number, name, kind, rate_hz, stamps_s, samples, labels=(), offset_s=0.0):
    """`offset_s` is how far the recorder's clock is ahead of the stream's."""
    is_text = isinstance(samples[0], str)
    shape = (1, "string") if is_text else (len(samples[0]), "double64")
    content = xdf_header(number, name, kind, rate_hz, *shape, labels)
    values = [bytes([1, len(s)]) + s.encode() if is_text else s.tobytes() for s in samples]
    rows = [struct.pack("<Bd", 8, t - offset_s) + v for t, v in zip(stamps_s, values, strict=True)]
    for start in range(0, len(rows), 100):
        some = rows[start : start + 100]
        content += xdf_chunk(3, number, struct.pack("<BI", 4, len(some)) + b"".join(some))
    return content + xdf_chunk(4, number, struct.pack("<dd", stamps_s[0] - offset_s, offset_s))


def write_xdf(path, eeg, rate_hz, stamps_s, events, labels=NAMES, offset_s=0.0):
    """`events` are (time, label)."""
    times_s, texts = zip(*events, strict=True)
    path.write_bytes(
        b"XDF:"
        + xdf_stream(1, "amp", "EEG", rate_hz, stamps_s, eeg.T, labels)
        + xdf_stream(2, "cues", "Markers", 0, times_s, texts, offset_s=offset_s)
    )
    return path


def write_edf(path, signals, events=(), starts_s=None, encoding="utf-8"):
    """Records of 1 s. `signals` are (label, unit, (records, samples)), in steps of 0.1."""
    width = 3 if path.suffix == ".bdf" else 2
    kind, n_records = path.suffix[1:].upper(), len(signals[0][2])
    described = [(label, unit, values.shape[1]) for label, unit, values in signals]
    described.append((f"{kind} Annotations", "", 200))
    head = b"\xffBIOSEMI" if width == 3 else b"0       "
    text = f"{'X':160}01.01.8500.00.00{256 * (len(described) + 1):<8}"
    text += (
        f"{kind + ('+C' if starts_s is None else '+D'):44}{n_records:<8}{1:<8}{len(described):<4}"
    )
    labels, units, sizes = zip(*described, strict=True)
    fields = [labels, "", units, -3000, 3000, -30000, 30000, "", sizes, ""]
    for field, length in zip(fields, (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        cells = field if isinstance(field, tuple) else [field] * len(described)
        text += "".join(f"{cell:<{length}}" for cell in cells)
    content = head + text.encode("latin-1")
    for record, start_s in enumerate(range(n_records) if starts_s is None else starts_s):
        for *_, values in signals:
            counts = np.round(10 * values[record]).astype("<i4")
            content += counts.view("u1").reshape(-1, 4)[:, :width].tobytes()
        notes = f"+{start_s:.6f}\x14\x14\0"
        notes += "".join(f"{t:+.6f}\x14{label}\x14\0" for t, label in events[record::n_records])
        content += notes.encode(encoding).ljust(200 * width, b"\0")
    path.write_bytes(content)
    return path


def write_gdf(path, eeg, rate_hz, events):
    """Version 1, in one-second records. `events` are (sample, code)."""
    count, n_records = len(eeg), eeg.shape[1] // rate_hz
    content = b"GDF 1.25" + b"X X".ljust(160) + b"2020010100000000"
    content += struct.pack("<q44xqIII", 256 * (count + 1), n_records, 1, 1, count)
    content += b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 80 * count
    content += b"uV      " * count
    for code, value in (("d", -3000), ("d", 3000), ("q", -30000), ("q", 30000)):
        content += struct.pack(f"<{code}", value) * count
    content += b" " * 80 * count + struct.pack("<i", rate_hz) * count
    content += struct.pack("<i", 3) * count + bytes(32 * count)
    counts = np.round(10 * eeg).astype("<i2").reshape(count, n_records, rate_hz)
    content += counts.transpose(1, 0, 2).tobytes()
    content += b"\1" + rate_hz.to_bytes(3, "little") + struct.pack("<I", len(events))
    samples, codes = np.array(events).T
    path.write_bytes(
        content + (samples + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
    )
    return path


def write_brainvision(path, eeg, rate_hz, markers, stem=None):
    """`markers` are (sample, type, description). The header names its parts by `stem`."""
    is_v_amp, stem = path.suffix == ".ahdr", stem or path.stem
    marks, maker = (".amrk", "V-Amp Data") if is_v_amp else (".vmrk", "Data Exchange")
    lines = [
        f"Brain Vision {maker} Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8",
        f"DataFile={stem}.eeg\nMarkerFile={stem}{marks}\nDataFormat=BINARY",
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(eeg)}",
        f"SamplingInterval={1e6 / rate_hz}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]",
        *(f"Ch{n}={name},,1,µV" for n, name in enumerate(NAMES, 1)),
        "[Comment]\n",
    ]
    path.write_text("\n".join(lines), "utf-8")
    np.vstack([eeg, *[eeg[0] * 0] * is_v_amp]).T.astype("<f4").tofile(path.with_suffix(".eeg"))
    rows = (f"Mk{n}={kind},{text},{at + 1},1,0\n" for n, (at, kind, text) in enumerate(markers, 1))
    title = f"Brain Vision {maker} Marker File, Version 1.0\n[Marker Infos]\n"
    path.with_suffix(marks).write_text(title + "".join(rows))
    return path


def write_fif(path, eeg, rate_hz, events):
    """`events` are (sample, label)."""
    info = mne.create_info(list(NAMES), rate_hz, "eeg")
    raw = mne.io.RawArray(eeg * 1e-6, info, first_samp=77, verbose="error")
    samples, labels = zip(*events, strict=True)
    raw.set_annotations(mne.Annotations(np.array(samples) / rate_hz, 0, labels))
    raw.save(path, overwrite=True, verbose="error")
    return path


def write_eeglab(path, eeg, rate_hz, events, start_s=0.0):
    """`eeg` may have a third axis of trials, through which `events` (sample, label) count on."""
    n_trials = eeg.shape[2] if eeg.ndim == 3 else 1
    rows = [(label, at + 1.0, 0.0, at // eeg.shape[1] + 1) for at, label in events]
    fields = [(name, object) for name in ("type", "latency", "duration", "epoch")]
    variables = {
        "data": eeg.astype("f4"),
        "nbchan": float(len(eeg)),
        "pnts": float(eeg.shape[1]),
        "trials": float(n_trials),
        "srate": float(rate_hz),
        "xmin": start_s,
        "xmax": start_s + (eeg.shape[1] - 1) / rate_hz,
        "chanlocs": np.array([(name,) for name in NAMES], [("labels", object)]),
        "event": np.array(rows, fields),
        **dict.fromkeys(("icawinv", "icasphere", "icaweights"), np.empty((0, 0))),
    }
    if n_trials > 1:
        fields = [(name, object) for name in ("event", "eventlatency", "eventtype")]
        variables["epoch"] = np.empty(n_trials, fields)
        for trial in range(n_trials):
            numbers = [n for n, row in enumerate(rows) if row[3] == trial + 1]
            kinds = np.array([rows[n][0] for n in numbers], object)
            variables["epoch"][trial] = (np.add(numbers, 1), np.zeros(len(numbers)), kinds)
    savemat(path, variables, appendmat=False)
    return path


def write_table(path, columns, header=None, delimiter=",", preamble=""):
    title = preamble + (delimiter.join(header) if header else "")
    np.savetxt(path, np.transpose(columns), "%.6f", delimiter, header=title, comments="")
    return path


def write_openbci(path, eeg, rate_hz, numbers, stamps_s, marks):
    header = ["Sample Index", *(f"EXG Channel {n}" for n in range(len(eeg))), "Timestamp", "Marker"]
    preamble = f"%OpenBCI Raw EXG Data\n%Sample Rate = {rate_hz} Hz\n"
    return write_table(path, [numbers, *eeg, stamps_s, marks], header, ", ", preamble)
