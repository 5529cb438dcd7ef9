"""The getting-started page's own commands, with no input and with shorter times."""

import re
import shlex

from bcid.subject.learned import kept_path
from bcid.subject.load import load_subject
from tests.support import ROOT, bcid

SHORTER = """\
scan: {low_hz: 15, high_hz: 19, step_hz: 4, on_s: 1.5, off_s: 0.5, wait_s: 0}
test: {cues: 2}
recording: {keep_free_mb: 0}
dashboard: false
"""


def test_from_init_to_driving(tmp_path):
    page = (ROOT / "docs/getting-started.md").read_text()
    block = re.search(r"```sh\n(bcid init \S+ --simulated.*?)```", page, re.DOTALL)[1]
    init, *others = (shlex.split(line, comments=True)[1:] for line in block.splitlines())
    assert [words[0] for words in others] == ["doctor", "scan", "run"]
    assert bcid(*init, cwd=tmp_path).returncode == 0
    path = tmp_path / init[1]
    # Two targets, and a subject who responds strongly, so that a scan of seconds is enough.
    text = re.sub(r"  (right|forward): .*\n", "", path.read_text())
    path.write_text(text.replace("simulated\n", "simulated\n  response: 6\n", 1) + SHORTER)
    for words in others:
        done = bcid(*words, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        assert kept_path(load_subject(path)).exists() == (words[0] != "doctor")
    assert "Accuracy" in done.stdout and "# command: flicker in Hz" in path.read_text()
