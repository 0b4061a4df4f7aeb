"""The PIO program that waits for DRDY, and pushes a record of `ring.py`. Ref: RP2040 datasheet, chapter 3.

Side-set drives SCK (1) and MOSI (2), `set pins` the first CS, and `out pins` the second. `in pins` reads MISO, and
`jmp pin` DRDY. The tests assemble the comments with another assembler, and must get these words.
"""

from skna_device.compat import const

CLOCK_HZ = const(16_000_000)  # four cycles to a bit
READ_US = const(64)  # for each chip
PULLS = const(5)  # DMA fills the TX FIFO with the time whenever it has room, so the first four are old

_READ_A_CHIP = (
    0x00C0,  # idle:   jmp pin idle      side 0
    0xE024,  #         set x, 4          side 0
    0x80A0,  # old:    pull block        side 0
    0x0042,  #         jmp x-- old       side 0
    0x40E0,  #         in osr, 32        side 0      ; the stamp
    0xE000,  #         set pins, 0       side 0
    0xE041,  # read:   set y, 1          side 0      ; RDATA is 0001 001 0
    0xE022,  #         set x, 2          side 0
    0x4961,  # zero:   in null, 1        side 1 [1]
    0x0148,  #         jmp x-- zero      side 0 [1]
    0x5961,  #         in null, 1        side 3 [1]
    0xF021,  #         set x, 1          side 2
    0x1088,  #         jmp y-- zero      side 2
    0xE046,  #         set y, 6          side 0      ; its last bit and the frame's 216 are 7 rows of 31
    0xE03E,  # row:    set x, 30         side 0
    0xA942,  # bit:    nop               side 1 [1]  ; DOUT changes as SCK rises,
    0x4001,  #         in pins, 1        side 0      ; and is read as it falls
    0x004F,  #         jmp x-- bit       side 0
    0x008E,  #         jmp y-- row       side 0
    0xE025,  #         set x, 5          side 0
    0x0754,  # hold:   jmp x-- hold      side 0 [7]  ; CS stays low for 3 µs
    0xE001,  #         set pins, 1       side 0
)
_END_OF_ONE = (
    0x00C0,  # low:    jmp pin idle      side 0      ; so a DRDY that stays low gives one record
    0x0016,  #         jmp low           side 0
)
_END_OF_TWO = (
    0x00FB,  #         jmp !osre second  side 0      ; the OSR is full since the pull, and empty the second time
    0xA0EB,  #         mov osr, ~null    side 0
    0x6001,  #         out pins, 1       side 0
    0x00C0,  # low:    jmp pin idle      side 0
    0x0019,  #         jmp low           side 0
    0xA0E3,  # second: mov osr, null     side 0
    0x6000,  #         out pins, 32      side 0
    0x0006,  #         jmp read          side 0
)


def program(chips: int) -> "tuple[int, ...]":
    return _READ_A_CHIP + (_END_OF_ONE if chips == 1 else _END_OF_TWO)
