"""The `scan` section."""

from pydantic import Field

from bcid.settings import Hertz, Section


class ScanSettings(Section):
    low_hz: Hertz = Field(5.0, ge=1, le=60)
    high_hz: Hertz = Field(35.0, ge=1, le=60)
