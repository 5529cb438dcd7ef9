"""The `source` section for BrainFlow, and its names for boards."""

import contextlib
import re
from difflib import get_close_matches
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from bcid.ports import DriverSettings, FilePath

SYNTHETIC, STREAMING, PLAYBACK = -1, -2, -3
EXAMPLES = {
    "serial_port": "/dev/ttyUSB0",
    "ip_address": "225.1.1.1",
    "ip_port": "6677",
}
# The ids of the boards that BrainFlow cannot find or open without each key.
_NEEDED_BY = {
    "serial_port": (0, 1, 2, 17, 18, 21, 22, 42, 52, 57, 65, 66, 68),
    "ip_address": (STREAMING,),
    "ip_port": (STREAMING, 4, 5, 6),
}


def _board_ids() -> dict[str, int]:
    from brainflow.board_shim import BoardIds

    return {_plain(board.name): board.value for board in BoardIds if board.name != "NO_BOARD"}


def _plain(name: str) -> str:
    return re.sub(r"[\s+_-]+", "_", name.strip().lower()).removesuffix("_board")


def board_id(board: str) -> int:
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
        board_id(board)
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

    def missing_keys(self) -> list[str]:
        number = board_id(self.board)
        return [key for key, ids in _NEEDED_BY.items() if number in ids and not getattr(self, key)]

    @model_validator(mode="after")
    def _carried_board(self) -> Self:
        with contextlib.suppress(ImportError):
            if board_id(self.board) in (STREAMING, PLAYBACK) and self.master_board is None:
                raise ValueError("add `master_board`, to say which board made the data")
        return self
