"""EEG from any board that BrainFlow supports."""

import contextlib
import re
import time
from difflib import get_close_matches
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from bcid.errors import DeviceError
from bcid.ports import Chunk, Context, DriverSettings, FilePath, Floats, Found, Layout, Source
from bcid_drivers.arduino.boards import stable_path

_SYNTHETIC, _STREAMING, _PLAYBACK = -1, -2, -3
_CYTON_DONGLE = (0x0403, 0x6015)  # an FTDI FT231X, which other devices have too
_BACKLOG_S = 60
_POLL_S = 0.002
# Board: (its packet counter's step, its modulus, samples in a packet).
_COUNTERS = {_SYNTHETIC: (1, 256, 1), 0: (1, 256, 1), 2: (2, 256, 1)} | dict.fromkeys(
    (38, 39), (1, 65536, 12)
)
_PARAMETERS = {
    *("serial_port", "mac_address", "ip_address", "ip_port", "ip_protocol"),
    *("other_info", "serial_number", "timeout", "file"),
}


def _board_ids() -> dict[str, int]:
    from brainflow.board_shim import BoardIds

    return {_plain(board.name): board.value for board in BoardIds if board.name != "NO_BOARD"}


def _plain(name: str) -> str:
    return re.sub(r"[\s+_-]+", "_", name.strip().lower()).removesuffix("_board")


def _board_id(board: str) -> int:
    ids = _board_ids()
    if re.fullmatch(r"-?[0-9]+", board) and int(board) in ids.values():
        return int(board)
    name = "playback_file" if _plain(board) == "playback" else _plain(board)
    if name not in ids:
        near = get_close_matches(name, ids, n=1, cutoff=0.55)
        hint = f"Did you mean `{near[0]}`?" if near else f"Choose from: {', '.join(ids)}"
        raise ValueError(f"BrainFlow has no board {board!r}. {hint}")
    return ids[name]


def _known_board(board: str) -> str:
    with contextlib.suppress(ImportError):  # `open` explains that
        _board_id(board)
    return board


Board = Annotated[str, AfterValidator(_known_board)]


class BrainFlowSettings(DriverSettings):
    board: Board
    master_board: Board | None = None  # whose data a playback or streaming board carries
    serial_port: str | None = None
    mac_address: str | None = None
    ip_address: str | None = None
    ip_port: int | None = None
    ip_protocol: int | None = None
    other_info: str | None = None
    serial_number: str | None = None
    timeout: int | None = None
    file: FilePath | None = None
    commands: tuple[str, ...] = ()  # for config_board, before streaming starts
    labels: tuple[str, ...] = ()  # where the electrodes really are, in the board's order

    @model_validator(mode="after")
    def _carried_board(self) -> Self:
        with contextlib.suppress(ImportError):
            if _board_id(self.board) in (_STREAMING, _PLAYBACK) and self.master_board is None:
                raise ValueError("add `master_board`, to say which board made the data")
        return self


class BrainFlowSource(Source):
    Settings = BrainFlowSettings

    def __init__(self, settings: BrainFlowSettings, context: Context) -> None:
        self._settings = settings
        self._board: Any = None
        self._rate_hz = 0.0
        self._description: dict[str, Any] = {}
        self._last_counter: float | None = None
        with contextlib.suppress(ImportError):
            self._id = _board_id(settings.board)
            carries = self._id in (_STREAMING, _PLAYBACK)
            self._master_id = _board_id(settings.master_board or "") if carries else self._id
            self.real = self._id != _PLAYBACK and self._master_id != _SYNTHETIC

    @classmethod
    def discover(cls) -> list[Found]:
        """Only the Cyton's dongle shows without opening anything, and not which board it serves."""
        from serial.tools.list_ports import comports

        _library()
        ports = [stable_path(p.device) for p in comports() if (p.vid, p.pid) == _CYTON_DONGLE]
        return [
            Found(f"OpenBCI {name}, if its dongle is {port}", {"board": board, "serial_port": port})
            for port in sorted(ports)
            for board, name in (("cyton", "Cyton"), ("cyton_daisy", "Cyton with Daisy"))
        ]

    def expected_layout(self) -> Layout:
        self._description = _library().BoardShim.get_board_descr(self._master_id)
        n_channels = len(self._description.get("eeg_channels", ()))
        given = self._settings.labels or self._description.get("eeg_names", "").split(",")
        labels = (*given, *[""] * n_channels)[:n_channels]
        return Layout(float(self._description["sampling_rate"]), labels)

    def open(self) -> Layout:
        layout, library = self.expected_layout(), _library()
        parameters = library.BrainFlowInputParams()
        given = self._settings.model_dump(mode="json", include=_PARAMETERS, exclude_none=True)
        for name, value in given.items():
            setattr(parameters, name, value)
        if self._master_id != self._id:
            parameters.master_board = self._master_id
        self._rate_hz, self._last_counter = layout.rate_hz, None
        try:
            self._board = library.BoardShim(self._id, parameters)
            self._board.prepare_session()
            for command in self._settings.commands:
                self._board.config_board(command)
            self._board.start_stream(round(_BACKLOG_S * layout.rate_hz))
        except library.BrainFlowError as error:
            raise self._explain(error) from error
        return layout

    def read(self, timeout_s: float, wanted: int = 1) -> Chunk | None:
        deadline_s = time.monotonic() + timeout_s
        try:
            while (missing := wanted - self._board.get_board_data_count()) > 0:
                left_s = deadline_s - time.monotonic()
                if left_s <= 0:
                    break
                time.sleep(min(left_s, max(_POLL_S, missing / self._rate_hz / 2)))
            rows = self._board.get_board_data()
        except _library().BrainFlowError as error:
            raise self._explain(error) from error
        if not rows.shape[1]:
            return None
        return Chunk(rows[self._description["eeg_channels"]], gaps=self._gaps(rows))

    def close(self) -> None:
        board, self._board = self._board, None
        if board is not None:
            with contextlib.suppress(_library().BrainFlowError):
                board.release_session()

    def _gaps(self, rows: Floats) -> tuple[tuple[int, int], ...]:
        if self._master_id not in _COUNTERS:
            return ()
        step, modulus, samples_per_packet = _COUNTERS[self._master_id]
        counter = rows[self._description["package_num_channel"]]
        before = counter[0] if self._last_counter is None else self._last_counter
        self._last_counter = counter[-1]
        lost = (np.diff(counter, prepend=before) % modulus // step - 1) * samples_per_packet
        return tuple((int(index), int(lost[index])) for index in np.flatnonzero(lost > 0))

    def _explain(self, error: Exception) -> DeviceError:
        return DeviceError(
            f"The BrainFlow board {self._settings.board} does not answer ({error}).",
            "Check its power, its dongle and the `source` section's port, address or file, "
            "and close any other program that uses it.",
        )


def _library() -> Any:
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()  # also the first call into the native code
    except (ImportError, OSError) as error:
        raise DeviceError(
            f"BrainFlow does not load: {error}.",
            "Its wheel is for x86-64 only. On a Raspberry Pi, build BrainFlow from source.",
        ) from error
    return board_shim
