"""The headsets that `bcid init` knows. All are read through BrainFlow; none has been tried."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

Section = Mapping[str, str | bool | list[str]]  # of the subject file, with `driver` first


@dataclass(frozen=True)
class Headset:
    title: str
    board: str
    board_id: int
    labels: tuple[str, ...]  # in the board's order, if the electrodes go where `advice` says
    channels: tuple[str, ...]
    advice: str
    movable: tuple[int, ...] = ()  # the positions, from 1, whose site is the user's choice
    commands: tuple[str, ...] = ()
    has_dongle: bool = False


_CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
_DAISY = ("F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4")
_CYTON_ADVICE = (
    "Wire N7P to O1 and N8P to O2, either side of the back of the head, and N5P to P7 and N6P to "
    "P8, behind the ears. SRB and BIAS go on the earlobes. Set the board's switch to PC."
)
_MUSE_ADVICE = (
    "A Muse needs an extra electrode: its own four are on the forehead and behind the ears, where "
    "there is little response to flicker. Plug one into the USB port, and hold it with a "
    "band at Oz, 3 cm above the bump at the back of the skull. Close the Muse app. With one "
    "useful electrode, expect slow commands; two targets are easier than four."
)


def _muse(title: str, board: str, board_id: int) -> Headset:
    labels = ("TP9", "AF7", "AF8", "TP10", "Oz")
    return Headset(
        title, board, board_id, labels, ("Oz", "TP9", "TP10"), _MUSE_ADVICE, (5,), ("p50",)
    )


_GANGLION = Headset(
    "OpenBCI Ganglion",
    "ganglion_native",
    46,
    ("O1", "O2", "Oz", "POz"),
    ("O1", "O2", "Oz", "POz"),
    "Put inputs 1 to 4 at O1, O2, Oz and POz, all at the back of the head, and REF and D_G on "
    "the earlobes. Expect a clear response, but keep the receiver near, as its radio loses "
    "samples easily.",
    movable=(1, 2, 3, 4),
)
# BrainFlow has deprecated the dongle, so this is only for those who have one plugged in.
GANGLION_WITH_DONGLE = replace(_GANGLION, board="ganglion", board_id=1, has_dongle=True)

HEADSETS = {
    "muse2": _muse("Muse 2", "muse_2", 38),
    "muses": _muse("Muse S, before the Athena", "muse_s", 39),
    "cyton": Headset(
        "OpenBCI Cyton",
        "cyton",
        0,
        _CYTON,
        ("O1", "O2", "P7", "P8"),
        f"{_CYTON_ADVICE} O1 and O2 are well placed, so expect a clear response once they touch "
        "the skin.",
        has_dongle=True,
    ),
    "daisy": Headset(
        "OpenBCI Cyton with Daisy",
        "cyton_daisy",
        2,
        _CYTON + _DAISY,
        ("O1", "O2", "P3", "P4"),
        f"{_CYTON_ADVICE} The Daisy's N7P and N8P go to P3 and P4. It samples at only 125 Hz, so "
        "expect less of high targets than a Cyton alone gives.",
        has_dongle=True,
    ),
    "ganglion": _GANGLION,
    "unicorn": Headset(
        "g.tec Unicorn",
        "unicorn",
        8,
        ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"),
        ("Oz", "PO7", "PO8", "Pz"),
        "Pair it first, through the dongle that came with it. It needs an x86 computer with "
        "libbluetooth3. Electrodes 5 to 8 lie at the back of the head, and the two sticky ones go "
        "on the bones behind the ears. Expect a clear response with gel, and a noisier one dry.",
    ),
    "crown": Headset(
        "Neurosity Crown",
        "crown",
        23,
        ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4"),
        ("PO3", "PO4", "CP3", "CP4"),
        "Turn on its OSC stream, on the same network as this computer. Work the two rear "
        "electrodes, PO3 and PO4, through the hair. They are dry and lie above the best place, "
        "so expect a weaker response.",
    ),
    "athena": replace(_muse("Muse S Athena", "muse_s_athena", 67), commands=()),
}


def headset_of(section: Section) -> Headset | None:
    """The one that a `source` section names, however it spells the board."""
    if section["driver"] != "brainflow":
        return None
    board = re.sub(r"[\s+_-]+", "_", str(section.get("board")).lower()).removesuffix("_board")
    known = (*HEADSETS.values(), GANGLION_WITH_DONGLE)
    return next((h for h in known if board in (h.board, str(h.board_id))), None)
