"""The wire protocol of both ends, with no I/O. `docs/protocol.md` describes it for other clients."""

from skna_device.compat import const

VERSION = const(1)
LOG_FORMAT = const(1)
PROFILE_FORMAT = const(2)  # the newest that `configure` takes

# Kinds of frame. None is ASCII, so a frame never starts like a line of text.
REQUEST = const(0x80)
REPLY = const(0x81)
PING = const(0x82)
PONG = const(0x83)
ACK = const(0x84)
# These two start a card log.
LOG_PROFILE = const(0x85)
LOG_START = const(0x86)
# The board numbers these in three lanes, and keeps each until it is acknowledged. Bits 5-4 name the lane.
GAP = const(0x90)
MARKER = const(0x91)
SUMMARY = const(0x92)
BEAT = const(0x93)
SENSOR = const(0x94)
FEATURES = const(0xA0)
MOTION = const(0xA1)
BELT = const(0xA2)
POSITION = const(0xA3)
RAW = const(0xB0)
EEG = const(0xB1)
LANES = const(3)

PONG_FORMAT = "<IQHHH"  # run, µs since its first sample was ready, the next number to be sent in each lane
ACK_FORMAT = "<IHHHHB"  # run, the next number wanted in each lane, window in bytes, 1 to resend
PONG_BYTES = const(18)
ACK_BYTES = const(13)
GAP_FORMAT = "<IIB"  # first sample, count, cause
MARKER_FORMAT = "<IHB"  # sample, 65536ths of a period, source; then UTF-8 text
BEAT_FORMAT = "<IB"  # sample; 1 if no beat can have been missed since the last
EEG_RATE_HZ = const(250)
SAMPLE_BYTES = const(4)  # FEATURES, SUMMARY and RAW start with a sample number
SUMMARY_VALUES = const(6)  # of each channel
READINGS_FORMAT = "<IiH"  # of a sensor: a sample, the µs from when that was ready, and the first reading's number
READINGS_AT = const(10)
MOTION_RATE_HZ = const(50)
BELT_RATE_HZ = const(30)
SENSOR_FORMAT = "<IBB"  # sample, the kind of the sensor's frames, its new state
SENSOR_BYTES = const(6)

SENSOR_OK = const(0)
SENSOR_ABSENT = const(1)
SENSOR_GARBLED = const(2)
SENSOR_MISWIRED = const(3)

# Flags beside the chain's own.
LEAD_OFF = const(4)
INCOMPLETE = const(8)
NO_VALUE = const(0xFFFFFF)

GAP_MISSED = const(1)
GAP_OVERRUN = const(2)
GAP_BAD_FRAME = const(3)

FROM_HOST = const(0)
FROM_BUTTON = const(1)
FROM_TRIGGER = const(2)

MAX_DATA = const(1000)  # bytes of payload from the board
MAX_PAYLOAD = const(4096)  # from the host, whose request may hold a whole profile
HEADER_BYTES = const(3)
MAX_MARKER_BYTES = const(200)

END = const(0xC0)
ESCAPE = const(0xDB)
FLIP = const(0x20)


def lane_of(kind: int) -> int:
    """0 to 2, or -1 for a frame that is not numbered."""
    return (kind >> 4 & 3) - 1


def wire_bytes(payload_bytes: int) -> int:
    """The most that a frame can take on the wire."""
    return 2 * (HEADER_BYTES + payload_bytes + 4) + 2
