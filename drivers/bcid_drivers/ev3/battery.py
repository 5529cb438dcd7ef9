"""Rates a stock brick's battery as its firmware does: by the kind of pack."""

from dataclasses import dataclass

from bcid.ports import Battery

_FULL_VOLTS = 7.5


@dataclass(frozen=True)
class Pack:
    empty_volts: float
    warning_volts: float
    shutdown_volts: float

    def percent(self, volts: float) -> int:
        """What the firmware reports."""
        share = (volts - self.empty_volts) / (_FULL_VOLTS - self.empty_volts)
        return int(100 * max(0.0, min(share, 1.0)))


AA_CELLS = Pack(empty_volts=6.2, warning_volts=5.5, shutdown_volts=4.5)
RECHARGEABLE = Pack(empty_volts=7.1, warning_volts=6.5, shutdown_volts=6.0)


class Gauge:
    """No command gives the kind of pack, but between 6.2 and 7.5 V the percentage shows it."""

    def __init__(self) -> None:
        self._pack: Pack | None = None

    def battery(self, volts: float, percent: int) -> Battery:
        as_cells, as_rechargeable = (
            abs(pack.percent(volts) - percent) for pack in (AA_CELLS, RECHARGEABLE)
        )
        if abs(as_cells - as_rechargeable) > 2:  # more than rounding
            self._pack = AA_CELLS if as_cells < as_rechargeable else RECHARGEABLE
        # In doubt, assume the pack that is nearer to empty, unless that would be off by now.
        likely = AA_CELLS if volts < RECHARGEABLE.shutdown_volts else RECHARGEABLE
        is_low = volts < (self._pack or likely).warning_volts
        return Battery(round(volts, 2), min(percent, 100), is_low)
