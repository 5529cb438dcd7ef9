"""The sound that announces a scan."""

import contextlib
import os
import subprocess
import threading

import numpy as np

_TONE_RATE_HZ = 8000  # with unsigned bytes, what aplay expects of raw sound


def play_tone() -> None:
    """The terminal's bell, which is often muted, and so a tone too. It does not block."""

    def play() -> None:
        phase = 2 * np.pi * 880 / _TONE_RATE_HZ * np.arange(_TONE_RATE_HZ // 3)
        tone = (128 + 40 * np.sin(phase)).astype(np.uint8).tobytes()
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            os.write(2, b"\a")
            subprocess.run(["aplay", "-q"], input=tone, capture_output=True, timeout=3)

    if os.isatty(2):
        threading.Thread(target=play, daemon=True).start()
