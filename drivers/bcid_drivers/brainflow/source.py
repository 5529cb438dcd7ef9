"""Connects to a board, and reads it."""

import contextlib
import re
import time
from typing import Any

from bcid.errors import DeviceError, InputError
from bcid.ports import Chunk, Context, Found, Layout, Source
from bcid_drivers.arduino.boards import stable_path
from bcid_drivers.brainflow import library
from bcid_drivers.brainflow.losses import LossWatch
from bcid_drivers.brainflow.settings import (
    EXAMPLES,
    PLAYBACK,
    STREAMING,
    SYNTHETIC,
    BrainFlowSettings,
    board_id,
)
from bcid_drivers.wires import reserved

# An FTDI FT231X and a BLED112, which other devices have too.
_DONGLES = {
    (0x0403, 0x6015): {"cyton": "Cyton", "cyton_daisy": "Cyton with Daisy"},
    (0x2458, 0x0001): {"ganglion": "Ganglion"},
}
_GANGLIONS = (1, 46)
_MUSES_WITH_AUX = (21, 22, 38, 39)
_AUX, _AUX_ALIAS, _AUX_PRESET = "AUX", "Right AUX", "p50"
_RATE_COMMAND = re.compile(r"~|rate|sps", re.IGNORECASE)
_BACKLOG_S = 60
_POLL_S = 0.002
_PARAMETERS = {
    *("serial_port", "mac_address", "ip_address", "ip_port", "ip_protocol"),
    *("other_info", "serial_number", "timeout", "file"),
}


class BrainFlowSource(Source):
    Settings = BrainFlowSettings
    unit_v = 1e-6

    def __init__(self, settings: BrainFlowSettings, context: Context) -> None:
        self._settings, self._context = settings, context
        self._board: Any = None
        self._is_prepared = False
        self._port = contextlib.ExitStack()
        self._rate_hz = 0.0
        with contextlib.suppress(ImportError):
            self._id = board_id(settings.board)
            carries = self._id in (STREAMING, PLAYBACK)
            self._master_id = board_id(settings.master_board or "") if carries else self._id
            self.real = self._id != PLAYBACK and self._master_id != SYNTHETIC

    @classmethod
    def discover(cls) -> list[Found]:
        """Only a dongle shows without opening anything, and not which board it serves."""
        from serial.tools.list_ports import comports

        library.load()
        boards = {stable_path(p.device): _DONGLES.get((p.vid, p.pid), {}) for p in comports()}
        return [
            Found(f"OpenBCI {name}, if its dongle is {port}", {"board": board, "serial_port": port})
            for port in sorted(boards)
            for board, name in boards[port].items()
        ]

    def survives_reload(self, before: Context, after: Context) -> bool:
        return self._aux_label(before) == self._aux_label(after)

    def expected_layout(self) -> Layout | None:
        description = self._describe()
        if missing := self._settings.missing_keys():
            raise InputError(
                f"The board {self._settings.board} needs {' and '.join(missing)}.",
                f"Add {' and '.join(f'`{key}: {EXAMPLES[key]}`' for key in missing)}, or the like.",
            )
        if any(map(_RATE_COMMAND.search, self._settings.commands)):
            return None  # only the open board knows its rate
        return Layout(float(description["sampling_rate"]), self._labels(description))

    def open(self) -> Layout:
        self.close()
        description, brainflow = self._describe(), library.load()
        try:
            port = self._settings.serial_port or ""
            if port.startswith("/"):  # BrainFlow takes no lock, and two readers share the bytes
                self._port.enter_context(reserved(port))
        except DeviceError as error:
            raise self._failure(error.cause.rstrip("."), error.remedy) from error
        try:
            with library.reasons_told():
                self._start(float(description["sampling_rate"]))
        except brainflow.BrainFlowError as error:
            self.close()
            raise self._failure(str(error)) from error
        self._losses = LossWatch(self._master_id, description, self._rate_hz)
        return Layout(self._rate_hz, self._labels(description))

    def read(self, timeout_s: float, wanted: int = 1) -> Chunk | None:
        deadline_s = time.monotonic() + timeout_s
        try:
            while (missing := wanted - self._board.get_board_data_count()) > 0:
                left_s = deadline_s - time.monotonic()
                if left_s <= 0:
                    break
                time.sleep(min(left_s, max(_POLL_S, missing / self._rate_hz / 2)))
            eeg, gaps = self._losses.take(self._board.get_board_data())
        except library.load().BrainFlowError as error:
            raise self._failure(str(error)) from error
        return Chunk(eeg, gaps=gaps) if eeg.shape[1] else None

    def close(self) -> None:
        board, self._board = self._board, None
        if board is not None:
            library.release(board, self._is_prepared)
        self._is_prepared = False
        self._port.close()

    def _start(self, usual_rate_hz: float) -> None:
        board = self._board = library.new_board(self._id, self._parameters())
        board.prepare_session()
        self._is_prepared = True
        for command in self._commands():
            board.config_board(command)
        self._rate_hz = usual_rate_hz
        # Older BrainFlows do not keep track of the rate.
        if self._id == self._master_id and hasattr(board, "get_board_sampling_rate"):
            self._rate_hz = float(board.get_board_sampling_rate())
        board.start_stream(round(_BACKLOG_S * self._rate_hz))

    def _parameters(self) -> Any:
        parameters = library.load().BrainFlowInputParams()
        if self._id in _GANGLIONS:
            parameters.other_info = "fw:auto"  # or firmware 2 is decoded as 3, into noise
        given = self._settings.model_dump(mode="json", include=_PARAMETERS, exclude_none=True)
        for name, value in given.items():
            setattr(parameters, name, value)
        if self._master_id != self._id:
            parameters.master_board = self._master_id
        return parameters

    def _commands(self) -> tuple[str, ...]:
        commands = self._settings.commands
        has_preset = any(re.fullmatch(r"p[0-9]+", command) for command in commands)
        if self._id in _MUSES_WITH_AUX and self._aux_label(self._context) and not has_preset:
            return (*commands, _AUX_PRESET)
        return commands

    def _aux_label(self, context: Context) -> str | None:
        """The name of a Muse's fifth input, if the subject file asks for it in any way."""
        if self._master_id not in _MUSES_WITH_AUX:
            return None
        if len(self._settings.labels) > 4:
            return self._settings.labels[4]
        asked = {str(channel).casefold() for channel in context.channels}
        if _AUX_ALIAS.casefold() in asked:
            return _AUX_ALIAS
        is_offered = not asked or _AUX_PRESET in self._settings.commands  # `init` has not asked yet
        return _AUX if is_offered or asked & {_AUX.casefold(), "5"} else None

    def _describe(self) -> dict[str, Any]:
        description: dict[str, Any] = library.load().BoardShim.get_board_descr(self._master_id)
        rows = description.setdefault("eeg_channels", [])
        if self._aux_label(self._context):
            rows.append(description["other_channels"][0])
        return description

    def _labels(self, description: dict[str, Any]) -> tuple[str, ...]:
        n_channels = len(description["eeg_channels"])
        given = self._settings.labels or description.get("eeg_names", "").split(",")
        aux = self._aux_label(self._context)
        labels = (*given, *[""] * n_channels)[:n_channels]
        return (*labels[:-1], aux) if aux else labels

    def _failure(self, reason: str, remedy: str = "") -> DeviceError:
        return DeviceError(
            f"The BrainFlow board {self._settings.board} does not answer ({reason}).",
            remedy
            or "Check its power, its dongle and the `source` section's port, address or file, "
            "and close any other program that uses it.",
        )
