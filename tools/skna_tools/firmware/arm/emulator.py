"""Run the board's own .mpy kernels on an emulated Cortex-M."""

from array import array
from collections import Counter
from typing import Any

from skna.core import require
from skna_device.dsp.kernels import PRE_BLOCK, PRE_STRIDE
from skna_device.dsp.kernels.peaks import PEAK_BINS, PEAK_HOP, PEAK_STRIDE
from skna_tools.firmware.arm import build, mpy

_PAGE = 0x1000
_CODE = 0x1000_0000
_CODE_SLOT = 0x10000
_STACK_TOP = 0x2000_1000
_BUFFER_END = 0x2100_0000
_BUFFER_SLOT = 0x10_0000
_BUFFER_BYTES = 0x8000

_Argument = int | bytearray | array  # type: ignore[type-arg]


class EmulatedKernels:
    """The `arm` back end on the host.

    Each buffer is copied in so that it ends where its memory does: a kernel that overruns one faults.
    """

    def __init__(self, cpu: str = "M33") -> None:
        unicorn = require("unicorn", "firmware")
        self._arm = arm = require("unicorn.arm_const", "firmware")
        self._block_hook = unicorn.UC_HOOK_BLOCK
        self._cpu: Any = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self._cpu.ctl_set_cpu_model(getattr(arm, f"UC_CPU_ARM_CORTEX_{cpu}"))
        self._registers = [getattr(arm, f"UC_ARM_REG_R{number}") for number in range(4)]
        self._build = build.built()
        self._entries: dict[str, int] = {}
        self.code_bytes = 0
        self.calls: Counter[str] = Counter()
        functions = mpy.asm_functions(self._build.mpy().read_bytes())
        self._cpu.mem_map(_CODE, (len(functions) + 1) * _CODE_SLOT, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        for slot, (name, code) in enumerate(zip(build.ENTRY_ARGUMENTS, functions, strict=True), 1):
            self._entries[name] = _CODE + slot * _CODE_SLOT
            self._cpu.mem_write(self._entries[name], code)
            self.code_bytes += len(code)
        data = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
        self._cpu.mem_map(_STACK_TOP - _PAGE, _PAGE, data)
        self._cpu.reg_write(arm.UC_ARM_REG_SP, _STACK_TOP)
        for slot in range(4):
            self._cpu.mem_map(_BUFFER_END + slot * _BUFFER_SLOT - _BUFFER_BYTES, _BUFFER_BYTES, data)

    def prefilter(self, state: "array[int]", frames: bytearray, start: int, x: "array[int]") -> int:
        # Only the block goes in: the host's buffer of frames may be far larger than a board's memory.
        block = frames[start - 1 : start - 1 + state[PRE_BLOCK] * state[PRE_STRIDE]]
        return self._call("prefilter", state, block, 1, x)

    def notch(self, state: "array[int]", bank: "array[int]", x: "array[int]") -> int:
        return self._call("notch", state, bank, x)

    def peaks(self, state: "array[int]", frames: bytearray, start: int) -> int:
        size = (PEAK_BINS * state[PEAK_HOP] - 1) * state[PEAK_STRIDE] + 3
        return self._call("peaks", state, frames[start : start + size], 0)

    def envelope(self, bank: "array[int]", x: "array[int]", state: "array[int]", out: "array[int]") -> int:
        return self._call("envelope", bank, x, state, out)

    def mobility(self, state: "array[int]", samples: int) -> int:
        return self._call("mobility", state, samples)

    def pack(self, out: bytearray, frames: bytearray, start: int, layout: "array[int]") -> int:
        return self._call("pack", out, frames, start, layout)

    def store(self, memory: bytearray, at: int, payload: bytearray, size: int) -> int:
        return self._call("store", memory, at, payload, size)

    def frame(self, out: bytearray, source: bytearray, job: "array[int]", table: "array[int]") -> int:
        return self._call("frame", out, source, job, table)

    def count_instructions(self) -> Counter[tuple[str, str]]:
        """From now on, count instructions by kernel and C function into the counter that is returned."""
        counts: Counter[tuple[str, str]] = Counter()
        starts = {entry: (kernel, kernel) for kernel, entry in self._entries.items()}
        for kernel, symbols in self._build.symbols().items():
            starts |= {self._entries[kernel] + start: (kernel, name) for name, start in symbols.items()}
        known: dict[tuple[int, int], tuple[tuple[str, str], int]] = {}

        # By block, not by instruction: a hook on instructions misses those that an IT block skips.
        def on_block(cpu: Any, address: int, size: int, _: None) -> None:
            if (address, size) not in known:
                owner = starts[max(start for start in starts if start <= address)]
                known[address, size] = owner, _instructions(cpu.mem_read(address, size))
            owner, count = known[address, size]
            counts[owner] += count

        self._cpu.hook_add(self._block_hook, on_block, begin=_CODE + _CODE_SLOT, end=_STACK_TOP)
        self._cpu.ctl_flush_tb()
        self.calls.clear()
        return counts

    def _call(self, name: str, *arguments: _Argument) -> int:
        cpu, buffers = self._cpu, []
        for slot, argument in enumerate(arguments):
            if not isinstance(argument, int):
                view = memoryview(argument).cast("B")
                argument = _BUFFER_END + slot * _BUFFER_SLOT - len(view)
                cpu.mem_write(argument, bytes(view))
                buffers.append((argument, view))
            cpu.reg_write(self._registers[slot], argument)
        cpu.reg_write(self._arm.UC_ARM_REG_LR, _CODE | 1)
        cpu.emu_start(self._entries[name] | 1, _CODE)
        for address, view in buffers:
            view[:] = cpu.mem_read(address, len(view))
        self.calls[name] += 1
        result: int = cpu.reg_read(self._registers[0])
        return (result ^ 0x8000_0000) - 0x8000_0000


def _instructions(code: bytes) -> int:
    """How many Thumb instructions `code` holds. Those of 32 bits start with 0b11101 or above."""
    count = at = 0
    while at < len(code):
        at += 4 if code[at + 1] >= 0xE8 else 2
        count += 1
    return count
