"""Connects to a board, and reads it."""

import contextlib
import re
import time
from typing import Any

from bcid.errors import DeviceError, InputError
from bcid.ports import Chunk, Context, Found, Layout, Source
from bcid_drivers.arduino.boards import stable_path
from bcid_drivers.brainflow import boards, ftdi, library
from bcid_drivers.brainflow.losses import LossWatch
from bcid_drivers.brainflow.settings import (
    EXAMPLES,
    PLAYBACK,
    STREAMING,
    SYNTHETIC,
    BrainFlowSettings,
    board_id,
)
from bcid_drivers.wires import SerialWire

# An FTDI FT231X and a BLED112, which other devices have too.
_DONGLES = {
    (0x0403, 0x6015): {"cyton": "Cyton", "cyton_daisy": "Cyton with Daisy"},
    (0x2458, 0x0001): {"ganglion": "Ganglion"},
}
_AUX, _AUX_ALIAS, _AUX_PRESET = "AUX", "Right AUX", "p50"
_RATE_COMMAND = re.compile(r"~|rate|sps", re.IGNORECASE)
_BACKLOG_S = 60
_POLL_S = 0.002
_FIRST_SAMPLE_S = 12.0  # less than the daemon waits before it connects again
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
        self._rate_hz = self._opened_s = 0.0
        self._has_sent = False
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
        return self._aux_labels(before) == self._aux_labels(after)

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
                locked = SerialWire(port)
                self._port.callback(locked.close)
                ftdi.lower_latency(port, locked)
        except DeviceError as error:
            raise self._failure(error.cause.rstrip("."), error.remedy) from error
        try:
            with library.logged_reasons():
                self._start(float(description["sampling_rate"]))
        except brainflow.BrainFlowError as error:
            self.close()
            raise self._failure(str(error)) from error
        self._losses = LossWatch(self._master_id, description, self._rate_hz)
        self._opened_s, self._has_sent = self._context.clock(), False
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
        self._has_sent |= eeg.shape[1] > 0
        is_overdue = self._context.clock() - self._opened_s > _FIRST_SAMPLE_S
        if is_overdue and not self._has_sent and (silence := boards.silence(self._id)):
            raise silence
        return Chunk(eeg, gaps=gaps, received_s=self._losses.stamps_s) if eeg.shape[1] else None

    def setup_warnings(self) -> list[DeviceError]:
        """For `doctor`, which asks after it has read some EEG."""
        warnings = (
            boards.deprecation(self._id),
            ftdi.high_latency(self._settings.serial_port) if self._settings.serial_port else None,
            None if self._has_sent else boards.silence(self._id),
        )
        return [warning for warning in warnings if warning]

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
        if self._id in boards.GANGLIONS:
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
        needs_preset = self._id in boards.MUSES_WITH_AUX_PRESET and self._aux_labels(self._context)
        if needs_preset and not has_preset:
            return (*commands, _AUX_PRESET)
        return commands

    def _aux_labels(self, context: Context) -> tuple[str, ...]:
        """The names of a Muse's inputs after its fourth, if the subject file asks for them."""
        if self._master_id not in (*boards.MUSES_WITH_AUX_PRESET, boards.ATHENA):
            return ()
        if len(self._settings.labels) > 4:
            return self._settings.labels[4 : 8 if self._master_id == boards.ATHENA else 5]
        asked = {str(channel).casefold() for channel in context.channels}
        if _AUX_ALIAS.casefold() in asked:
            return (_AUX_ALIAS,)
        is_offered = not asked or _AUX_PRESET in self._settings.commands  # `init` has not asked yet
        return (_AUX,) if is_offered or asked & {_AUX.casefold(), "5"} else ()

    def _describe(self) -> dict[str, Any]:
        description: dict[str, Any] = library.load().BoardShim.get_board_descr(self._master_id)
        rows = description.setdefault("eeg_channels", [])
        rows += description.get("other_channels", [])[: len(self._aux_labels(self._context))]
        return description

    def _labels(self, description: dict[str, Any]) -> tuple[str, ...]:
        aux = self._aux_labels(self._context)
        n_own = len(description["eeg_channels"]) - len(aux)
        given = self._settings.labels or description.get("eeg_names", "").split(",")
        return (*given, *[""] * n_own)[:n_own] + aux

    def _failure(self, reason: str, remedy: str = "") -> DeviceError:
        return DeviceError(
            f"The BrainFlow board {self._settings.board} does not answer ({reason}).",
            remedy or boards.remedy(self._id, reason),
        )
