"""EEG from an LSL stream."""

import contextlib
import math
import time
from itertools import chain, repeat
from typing import Any

import numpy as np

from bcid.errors import DeviceError
from bcid.ports import Chunk, Context, DriverSettings, Found, Layout, Source
from bcid_drivers.lsl.library import LIBRARY, Scope

_RESOLVE_S = 0.7  # under 0.5 s, streams are missed
_CONNECT_TIMEOUT_S = 3.0
_PROBE_S = 1.5  # some senders' bursts are 0.6 s apart
_SILENT_S = 3.0
_BACKLOG_S = 60
_LARGEST_PULL = 1024
_UNITS_V = {
    **dict.fromkeys(("microvolts", "microvolt", "uv", "μv", "-6"), 1e-6),  # MNE gives the exponent
    **dict.fromkeys(("millivolts", "millivolt", "mv", "-3"), 1e-3),
    **dict.fromkeys(("volts", "volt", "v"), 1.0),
}


class LslSettings(DriverSettings):
    name: str | None = None
    type: str | None = None  # EEG, unless a name or a source id is given
    source_id: str | None = None
    scope: Scope = "network"
    labels: tuple[str, ...] = ()  # where the electrodes are, in the stream's order


class LslSource(Source):
    Settings = LslSettings

    def __init__(self, settings: LslSettings, context: Context) -> None:
        self._settings, self._channels = settings, context.channels
        self._inlet: Any = None
        self._rate_hz = 1.0
        self._pulled_s = 0.0  # the last samples came after this
        self._resolve_again_s = math.inf  # until the first sample, when to look for a duplicate
        LIBRARY.expect(settings.scope)

    @classmethod
    def discover(cls) -> list[Found]:
        pylsl = LIBRARY.load("network")
        streams = [info for info in _resolve(pylsl) if _is_signal(pylsl, info)]
        found = []
        for info in streams:
            settings = {"name": info.name()}
            if sum(other.name() == info.name() for other in streams) > 1 and info.source_id():
                settings["source_id"] = info.source_id()
            try:
                inlet = pylsl.StreamInlet(info, max_buflen=1, recover=False)
                layout = _layout(inlet.info(_CONNECT_TIMEOUT_S))
            except RuntimeError:
                continue
            found.append(Found(f"LSL stream {_describe(info)}", settings, layout))
        return found

    def survives_reload(self, before: Context, after: Context) -> bool:
        return True

    def open(self) -> Layout:
        pylsl = LIBRARY.load(self._settings.scope)
        info = self._choose(pylsl, _resolve(pylsl))
        if not _is_signal(pylsl, info):
            raise DeviceError(
                f"The LSL stream {_describe(info)} has no regular rate, or holds text.",
                "Name the EEG stream in the `source` section.",
            )
        try:
            # Left to recover by itself, liblsl would accept the stream back at another rate.
            inlet = pylsl.StreamInlet(info, max_buflen=_BACKLOG_S, recover=False)
            described = inlet.info(_CONNECT_TIMEOUT_S)
            inlet.open_stream(_CONNECT_TIMEOUT_S)
        except RuntimeError as error:
            raise DeviceError(
                f"The LSL stream {_describe(info)} is in sight, but does not connect.",
                "Check that its sender still runs, and that no firewall blocks ports 16571-16604.",
            ) from error
        layout = _layout(described, self._settings.labels)
        self._inlet, self._rate_hz = inlet, layout.rate_hz
        self.unit_v = self._unit_v(described, layout)
        self._resolve_again_s = time.monotonic() + _SILENT_S
        return layout

    def read(self, timeout_s: float, wanted: int = 1) -> Chunk | None:
        began_s = time.monotonic()
        try:
            timeout_s -= self._sleep_until_due(timeout_s, wanted, began_s)
            samples, stamps_s = self._inlet.pull_chunk(
                timeout_s, _LARGEST_PULL, min_samples=min(wanted, _LARGEST_PULL), as_numpy=True
            )
        except RuntimeError as error:
            raise DeviceError("The LSL stream has gone.", "Start its sender again.") from error
        if not len(stamps_s):
            if began_s > self._resolve_again_s:
                self._check_for_duplicate()
            return None
        self._pulled_s, self._resolve_again_s = began_s, math.inf
        return Chunk(np.array(samples.T, dtype=np.float64), stamps_s.copy())

    def _unit_v(self, info: Any, layout: Layout) -> float | None:
        """That of the channels in use, if they agree. A stream may carry other sensors too."""
        units, asked = _channel_values(info, "unit"), {str(c).casefold() for c in self._channels}
        in_use = [
            unit
            for position, (unit, label) in enumerate(zip(units, layout.labels, strict=True), 1)
            if asked & {str(position), label.casefold()}
        ]
        found = {_UNITS_V.get(unit.casefold()) for unit in in_use or units}
        return found.pop() if len(found) == 1 else None

    def _sleep_until_due(self, timeout_s: float, wanted: int, now_s: float) -> float:
        """A pull that waits is woken by every sample, so sleep until the last could be due."""
        sleep_s = min(timeout_s, self._pulled_s + wanted / self._rate_hz - now_s)
        if sleep_s <= 0 or self._inlet.samples_available() >= wanted:
            return 0.0
        time.sleep(sleep_s)
        return sleep_s

    def close(self) -> None:
        self._inlet = None  # pylsl closes an inlet when its last reference goes

    def _check_for_duplicate(self) -> None:
        """A sender that hangs may be started again while its old outlet still answers."""
        if len(self._matches(_resolve(LIBRARY.load(self._settings.scope)))) > 1:
            raise DeviceError(
                "The LSL stream sends nothing, and another like it has appeared.",
                "End the sender that hangs.",
            )
        self._resolve_again_s = time.monotonic() + _SILENT_S

    def _wanted(self) -> dict[str, str]:
        asked = self._settings.model_dump(include={"name", "type", "source_id"}, exclude_none=True)
        return asked or {"type": "EEG"}

    def _matches(self, streams: list[Any]) -> list[Any]:
        # Compared here, since liblsl would put the names into an XPath query unescaped.
        wanted = self._wanted().items()
        return [
            info
            for info in streams
            if all(getattr(info, key)().lower() == value.lower() for key, value in wanted)
        ]

    def _choose(self, pylsl: Any, streams: list[Any]) -> Any:
        wanted, matches = self._wanted(), self._matches(streams)
        if len(matches) > 1:
            matches = _sending(pylsl, matches) or matches
        if len(matches) == 1:
            return matches[0]
        search = " and ".join(f"{key} '{value}'" for key, value in wanted.items())
        seen = "; ".join(sorted(map(_describe, streams))) or "none"
        if matches:
            raise DeviceError(
                f"{len(matches)} LSL streams have {search}. Streams seen: {seen}.",
                "Add `name` or `source_id` to the `source` section, or stop the others.",
            )
        raise DeviceError(
            f"No LSL stream has {search}. Streams seen: {seen}.",
            "Start the sender, or correct the `source` section.",
        )


def _resolve(pylsl: Any) -> list[Any]:
    return list({info.uid(): info for info in pylsl.resolve_streams(_RESOLVE_S)}.values())


def _sending(pylsl: Any, streams: list[Any]) -> list[Any]:
    """Those that give samples. An outlet answers discovery even after its sender has hung."""
    inlets = [pylsl.StreamInlet(info, max_buflen=1, recover=False) for info in streams]
    sending: set[int] = set()
    deadline_s = time.monotonic() + _PROBE_S
    while len(sending) < len(inlets) and time.monotonic() < deadline_s:
        for index, inlet in enumerate(inlets):
            with contextlib.suppress(RuntimeError):
                if inlet.pull_sample(0.0)[1] is not None:
                    sending.add(index)
        time.sleep(0.02)
    return [streams[index] for index in sorted(sending)]


def _is_signal(pylsl: Any, info: Any) -> bool:
    return bool(info.nominal_srate() > 0 and info.channel_format() != pylsl.cf_string)


def _describe(info: Any) -> str:
    return (
        f"'{info.name()}' (type {info.type()}, {info.channel_count()} channels, "
        f"{info.nominal_srate():g} Hz, source_id '{info.source_id()}')"
    )


def _layout(info: Any, given: tuple[str, ...] = ()) -> Layout:
    """Each of the `given` labels that is not empty replaces the stream's own."""
    own = _channel_values(info, "label", "name")
    labels = (mine or its for mine, its in zip(chain(given, repeat("")), own, strict=False))
    return Layout(info.nominal_srate(), tuple(labels))


def _channel_values(info: Any, *keys: str) -> list[str]:
    """For each channel, the first of those keys that it has."""
    values: list[str] = []
    channel = info.desc().child("channels").child("channel")
    while not channel.empty():
        values.append(next(filter(None, map(channel.child_value, keys)), "").strip())
        channel = channel.next_sibling("channel")
    # A list of the wrong length cannot be trusted to line up with the data.
    return values if len(values) == info.channel_count() else [""] * info.channel_count()
