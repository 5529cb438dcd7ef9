import codecs

import pytest

from bcid.errors import InputError
from bcid.scan.editing import write_targets

NEW = {"left": 14.5, "stop": 22.0}
HEAD = "# Zoë's file: left: 13\nsubject: s01\nchannels: [O1]\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            "targets:  # 13\n  left: 13     # a\n  # b\n  stop: 15.25  # c\nmains_hz: 50\n",
            "targets:  # 13\n  left: 14.5   # a\n  # b\n  stop: 22     # c\nmains_hz: 50\n",
        ),
        ("targets: {stop: 15, left: 13} # a", "targets: {stop: 22, left: 14.5} # a"),
        ("targets: {left: 8,57, stop: 15,5 Hz}", "targets: {left: 14.5, stop: 22 Hz}"),
        ("targets:\n\tLeft: '13 Hz'\n\tstop:\xa015", "targets:\n\tLeft: '14.5 Hz'\n\tstop:\xa022"),
        (
            'targets:\n  "left":\n    13\n  right:\n  stop: &a1 !!float 1.5e+1',
            'targets:\n  "left":\n    14.5\n  right:\n  stop: &a1 !!float 22',
        ),
    ],
)
@pytest.mark.parametrize(
    ("mark", "encoding", "line_end"),
    [
        (b"", "utf-8", "\n"),
        (b"", "cp1252", "\r\n"),
        (codecs.BOM_UTF8, "utf-8", "\r\n"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\r"),
    ],
)
def test_only_the_numbers_change(tmp_path, old, new, mark, encoding, line_end):
    before, after = (mark + (HEAD + t).replace("\n", line_end).encode(encoding) for t in (old, new))
    path = tmp_path / "s01.yaml"
    path.write_bytes(before)
    subject, backup = write_targets(path, NEW)
    assert (path.read_bytes(), backup.read_bytes(), subject.targets_hz) == (after, before, NEW)


def test_links_modes_and_earlier_backups_are_kept(tmp_path):
    real, link = tmp_path / "real.yaml", tmp_path / "link.yaml"
    real.write_text(original := HEAD + "targets: {left: 13, stop: 15}")
    real.chmod(0o600)
    link.symlink_to(real)
    backups = [write_targets(link, NEW)[1] for _ in range(2)]
    assert link.is_symlink() and "14.5" in real.read_text()
    assert [backup.read_text() == original for backup in backups] == [True, False]
    assert {path.stat().st_mode & 0o777 for path in (real, *backups)} == {0o600}


@pytest.mark.parametrize(
    "text",
    [
        "targets: {left: &f 13, stop: 15}\nscan: {low_hz: *f}",
        "targets: {left: 13, right: 15}",
        "targets: {left: 13, stop: 15, forward: 22}",
        "targets: 13",
        "targets: [13, 15]",
    ],
)
def test_a_file_that_would_be_spoilt_is_left_alone(tmp_path, text):
    path = tmp_path / "s01.yaml"
    path.write_text(HEAD + text)
    with pytest.raises(InputError, match=r"by hand: left: 14\.5, stop: 22"):
        write_targets(path, NEW)
    assert path.read_text() == HEAD + text and [*tmp_path.iterdir()] == [path]


def test_any_names_keep_their_labels_places_and_comments(tmp_path):
    text = """targets:
  Yes: {label: "13 Hz", hz: %s, led: top}  # 13
  "a: b":
    label: hz 15
    hz: %s  # hers
  2: %s
  hz: {hz: %s}
"""
    path = tmp_path / "s01.yaml"
    path.write_text(HEAD + text % ("8,57", 15, 17, 21))
    write_targets(path, {"Yes": 14.5, "a: b": 22, "2": 19, "hz": 27})
    assert path.read_text() == HEAD + text % (14.5, 22, 19, 27)
