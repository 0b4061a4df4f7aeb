"""What the simulated board's process and the host say to each other, over its stdin and stdout."""

HEADER = "<BBqI"  # MAGIC, kind, virtual time in ns, size of the payload
HEADER_BYTES = 14
MAGIC = 0xA5

# To the board
RUN_UNTIL = 1
USB_IN = 2
USB_OPEN = 3  # the payload is one byte: whether the host has the port open
FRAMES = 4  # answers NEED_FRAMES
INSPECT = 5
ORIGIN = 6  # answers NEED_ORIGIN, in the header's time
BLE_EVENT = 7  # JSON
BLE_TRANSMIT = 8
# From the board
PAUSED = 16
USB_OUT = 17
NEED_FRAMES = 18
NOTE = 19  # JSON
NEED_ORIGIN = 20  # the centre of its first sample, as "<q"
BLE_CALL = 21  # JSON
BLE_PACKET = 22  # a handle in one byte, and a notification

NEED_FRAMES_FORMAT = "<BBqI"  # chip, channels, the centre of its sample 0 in ns, first sample; then its registers
FRAMES_AT_ONCE = 500
