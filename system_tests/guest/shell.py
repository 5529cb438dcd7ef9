"""Runs commands as a user would, and finds them in the manual."""

import re
import subprocess
from pathlib import Path

SHARE = Path("/mnt/run")
CLONE = Path("/home/student/bcid")


def sh(command, user=None, check=True, answers=""):
    """All that it prints. A user logs in afresh for each command, and goes to the clone."""
    words = ["sh", "-c", command]
    if user:
        words = ["runuser", "-l", user, "-c", f"cd {CLONE if user == 'student' else ''}; {command}"]
    done = subprocess.run(
        words,
        input=answers,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )
    print(f"$ {command}\n{done.stdout}", flush=True)
    assert not check or done.returncode == 0, f"{command}\n{done.stdout}"
    return done.stdout


def manual(words, clone=CLONE):
    """The lines of the manual's only block of commands that has these words, less comments."""
    pages = "\n".join(page.read_text() for page in (clone / "docs").rglob("*.md"))
    (block,) = [b for b in re.findall(r"^```\w+\n(.*?)^```", pages, re.S | re.M) if words in b]
    return [re.sub(r"\s+#.*", "", line) for line in block.splitlines()]
