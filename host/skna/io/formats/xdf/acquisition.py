"""What a stream of ours says of the board that made it."""

import json

from skna.core import Acquisition, Band
from skna.io.formats.xdf.chunks import Stream


def acquisitions_of(stream: Stream) -> list[Acquisition]:
    """One for each channel. What is missing or garbled is unknown: the samples are still good."""
    simulated = stream.text("desc/acquisition/simulated") == "true"
    source = stream.text("desc/acquisition/input") or "electrodes"
    rate_hz, bands_hz = _number(stream.text("desc/acquisition/rate_hz")), _bands_hz(stream)
    gains = [_number(channel.findtext("gain") or "") for channel in stream.info.findall("desc/channels/channel")]
    if len(gains) != stream.width:
        gains = [None] * stream.width
    on_host = stream.text("desc/acquisition/computed_on") == "host"
    if on_host and stream.text("type") == "ECG":  # which the amplifier took at a rate of its own
        rate_hz = round(stream.rate_hz)
    return [Acquisition(simulated, source, gain, rate_hz, bands_hz, on_host) for gain in gains]


def has_droop(stream: Stream) -> bool:
    """Whether an ADS1299 made its samples."""
    return stream.text("desc/acquisition/converter") != "other"


def _number(text: str) -> int | None:
    return int(text) if text.isdecimal() else None


def _bands_hz(stream: Stream) -> tuple[Band, ...]:
    try:
        profile = json.loads(stream.text("desc/acquisition/profile_json"))
        return tuple((float(low), float(high)) for low, high in (profile["iskna_band_hz"], profile["tvskna_band_hz"]))
    except (ValueError, KeyError, TypeError):
        return ()
