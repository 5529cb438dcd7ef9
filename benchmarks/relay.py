"""The least that any program could do: from LSL to a serial port, once a step."""

import sys

import pylsl
import serial


def main(stream: str, port: str, step_samples: int) -> None:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", stream, timeout=30)[0], recover=False)
    with serial.Serial(port, write_timeout=1) as wire:
        while len(inlet.pull_chunk(60, step_samples, as_numpy=True)[1]):
            wire.write(b"\0")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
