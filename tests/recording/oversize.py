"""Writes a small or sparse file past each limit of each reader."""

import struct
import zlib

import numpy as np
from scipy.io import savemat

from bcid.recording import limits
from tests.recording import writers
from tests.recording.writers import xdf_chunk, xdf_header

EEG = np.zeros((3, 128))


def grown(path, size):
    with path.open("ab") as file:
        file.truncate(size)
    return path


def written(path, content):
    path.write_bytes(content)
    return path


def patched(path, old, new):
    content = path.read_bytes()
    assert old in content
    return written(path, content.replace(old, new))


def xdf_samples(stream, n_samples, sample):
    return xdf_chunk(3, stream, struct.pack("<BI", 4, n_samples) + sample * n_samples)


def xdf_eeg(n_channels):
    header = xdf_header(1, "amp", "EEG", 250, n_channels, "int8")
    return b"XDF:" + header + xdf_samples(1, 8, bytes(1 + n_channels))


def xdf_values(folder):
    n_samples, size = 300_000, 300_000 * 2001
    start = xdf_eeg(2000) + struct.pack("<BIHIBI", 4, size + 11, 3, 1, 4, n_samples)
    return grown(written(folder / "a.xdf", start), len(start) + size)


def xdf_markers(folder):
    markers = xdf_header(2, "cues", "Markers", 0, 1, "string")
    return written(folder / "a.xdf", xdf_eeg(3) + markers + xdf_samples(2, 2 * 10**6, b"\0\1\1a"))


def matlab_element(kind, content, more=0):
    return struct.pack("<II", kind, len(content) + more) + content + bytes(-len(content) % 8)


def matlab_array(kind, shape, rest, more):
    parts = (struct.pack("<II", kind, 0), struct.pack("<2i", *shape), b"eeg")
    return matlab_element(14, b"".join(map(matlab_element, (6, 5, 1), parts)) + rest, more)


def matlab_zeros(path, shape, depth):
    """Only as far as a reader may get: the zeros themselves are left off."""
    size = shape[0] * shape[1]
    array = matlab_array(6, shape, matlab_element(1, b"", size), size)
    for _ in range(depth):
        fields = matlab_element(5, struct.pack("<i", 8)) + matlab_element(1, b"data\0\0\0\0")
        array = matlab_array(2, (1, 1), fields + array, size)
    packed = zlib.compress(array + bytes(10**6))
    start = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed))
    return written(path, start + packed)


def eeglab_channels(folder):
    variables = {"data": "a.fdt", "nbchan": 3e6, "pnts": 2.0, "trials": 1.0, "srate": 250.0}
    savemat(folder / "a.set", variables | {"chanlocs": [], "event": []}, appendmat=False)
    grown(folder / "a.fdt", 24 * 10**6)
    return folder / "a.set"


def edf(folder):
    return writers.write_edf(folder / "a.edf", [("O1", "uV", EEG)])


def brainvision(folder, data_bytes=0, marker_bytes=0):
    path = writers.write_brainvision(folder / "a.vhdr", EEG, 250, [])
    for suffix, size in ((".eeg", data_bytes), (".vmrk", marker_bytes)):
        if size:
            grown(path.with_suffix(suffix), size)
    return path


def fif_channels(folder):
    path = writers.write_fif(folder / "a_raw.fif", EEG, 250, [(1, "go")])
    content = path.read_bytes()
    at = content.index(struct.pack(">iii", 203, 30, 96))
    content = content[:at] + content[at : at + 112] * 29_997 + content[at:]
    count = struct.pack(">iiii", 200, 3, 4, 0)
    return patched(written(path, content), count + b"\0\0\0\3", count + struct.pack(">i", 30_000))


def events(folder):
    grown(folder / "a_events.tsv", limits.MOST_EVENTS_BYTES + 1)
    return edf(folder)


def row(n_columns):
    return b",".join([b"1.5"] * n_columns) + b"\n"


# What is too large: how to write it into a folder, and the limit that the refusal names.
CASES = {
    "file": (lambda f: grown(f / "a.csv", limits.MOST_BYTES + 1), "4 GB"),
    "table values": (lambda f: grown(written(f / "a.csv", row(8) * 700), 3 * 10**9), "500,000,000"),
    "table columns": (lambda f: written(f / "a.csv", row(3000) * 400), "2,048"),
    "table line": (lambda f: written(f / "a.csv", row(10**6)), "1,000,000 characters"),
    "events file": (events, "50,000,000 bytes"),
    "XDF channels": (lambda f: written(f / "a.xdf", xdf_eeg(50_000)), "2,048"),
    "XDF values": (xdf_values, "500,000,000"),
    "XDF markers": (xdf_markers, "1,000,000 markers"),
    "XDF streams": (
        lambda f: written(
            f / "a.xdf", b"XDF:" + b"".join(xdf_header(n, "a", "EEG", 1, 2000) for n in range(9000))
        ),
        "256 streams",
    ),
    "XDF header": (
        lambda f: written(f / "a.xdf", b"XDF:" + xdf_header(1, "a" * 5 * 10**6, "EEG", 250, 3)),
        "4,000,000",
    ),
    "MATLAB values": (lambda f: matlab_zeros(f / "a.mat", (64, 10**7), 0), "500,000,000"),
    "MATLAB struct": (lambda f: matlab_zeros(f / "a.mat", (64, 10**7), 3), "500,000,000"),
    "MATLAB channels": (lambda f: matlab_zeros(f / "a.mat", (20_000, 20_000), 1), "2,048"),
    "MATLAB nesting": (lambda f: matlab_zeros(f / "a.mat", (2, 4), 40), "32 levels"),
    "EEGLAB values": (lambda f: matlab_zeros(f / "a.set", (64, 10**7), 1), "500,000,000"),
    "EEGLAB channels": (eeglab_channels, "2,048"),
    "EDF values": (lambda f: grown(edf(f), 2 * 10**9), "500,000,000"),
    "EDF channels": (lambda f: patched(edf(f), b"1       2   ", b"1       9999"), "2,048"),
    "BrainVision values": (lambda f: brainvision(f, data_bytes=3 * 10**9), "500,000,000"),
    "BrainVision markers": (lambda f: brainvision(f, marker_bytes=10**9), "50,000,000 bytes"),
    "BrainVision channels": (lambda f: patched(brainvision(f), b"els=3", b"els=90000"), "2,048"),
    "FIF channels": (fif_channels, "2,048"),
    "GDF channels": (
        lambda f: patched(
            writers.write_gdf(f / "a.gdf", EEG, 128, [(1, 1)]), b"\3\0\0\0O1", b"\0\0\1\0O1"
        ),
        "2,048",
    ),
}
