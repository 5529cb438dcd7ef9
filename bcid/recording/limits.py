"""How large a recording may be. Past these, it is refused before it fills the memory."""

from bcid.errors import InputError

MOST_BYTES = 4 * 10**9
MOST_VALUES = 500 * 10**6  # 4 GB in memory: four hours of 64 channels at 512 Hz
MOST_COLUMNS = 2048
MOST_STREAMS = 256
MOST_ITEMS = 10**6  # XDF's markers, and the cells and fields of a MATLAB file
MOST_HEADER_BYTES = 4 * 10**6
MOST_OWN_HEADER_BYTES = 100 * 10**6  # it holds a model, and EEG from the dark
MOST_EVENTS_BYTES = 50 * 10**6
DEEPEST_NESTING = 32
LONGEST_LINE = 10**6
RATES_HZ = (1.0, 100_000.0)

_SPLIT = "Split it, or save only the channels that you need."
NO_MEMORY_REMEDY = "Free some memory, raise any limit on it, or split the recording."


def is_out_of_memory(error: BaseException | None) -> bool:
    """Also where a library could not be loaded for want of it, or has wrapped the error."""
    if error is None:
        return False
    is_unloaded = isinstance(error, ImportError) and "failed to map segment" in str(error)
    return isinstance(error, MemoryError) or is_unloaded or is_out_of_memory(error.__cause__)


def check_bytes(n_bytes: int) -> None:
    if n_bytes > MOST_BYTES:
        raise InputError(
            f"It has {n_bytes / 1e9:.1f} GB; the limit is {MOST_BYTES / 1e9:g} GB.", _SPLIT
        )


def check_count(count: int, most: int, things: str) -> None:
    if count > most:
        raise InputError(f"It holds more than the limit of {most:,} {things}.", _SPLIT)


def check_values(n_values: int) -> None:
    check_count(n_values, MOST_VALUES, "values")


def check_channels(n_channels: int) -> None:
    if n_channels > MOST_COLUMNS:
        raise InputError(f"It has {n_channels:,} channels; the limit is {MOST_COLUMNS:,}.", _SPLIT)


def check_rate(rate_hz: float) -> None:
    low, high = RATES_HZ
    if not low <= rate_hz <= high:
        raise InputError(
            f"A sampling rate of {rate_hz:g} Hz is outside {low:g} to {high:g} Hz.",
            "Give the true rate with --rate.",
        )
