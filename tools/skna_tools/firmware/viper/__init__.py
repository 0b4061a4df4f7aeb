"""The `viper` back end on the host: the whole chain runs in a real MicroPython process."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from skna.board import ChainOutput, Codes, Progress, empty_output, pack_frames, profile_json
from skna.core import SknaError
from skna_coeffs import Profile
from skna_sim import interpreter


def run_chain(codes: Codes, profile: Profile, gains: Sequence[int], progress: Progress | None = None) -> ChainOutput:
    fields = vars(empty_output(codes, profile))
    block = np.dtype([(name, array.dtype, array.shape[1:]) for name, array in fields.items()])
    blocks = np.frombuffer(_run(pack_frames(codes), profile, gains, progress), block, offset=4)
    return ChainOutput(**{name: blocks[name].copy() for name in fields})


def heap_bytes(profile: Profile, channels: int) -> int:
    """The heap that a chain takes on this MicroPython."""
    return int.from_bytes(_run(bytearray(), profile, [24] * channels, None), "little")


def _run(frames: bytearray, profile: Profile, gains: Sequence[int], progress: Progress | None) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        files = stored, source, results = [Path(scratch, name) for name in ("profile.json", "frames", "results")]
        stored.write_text(profile_json(profile))
        source.write_bytes(frames)
        command = interpreter.command(Path(__file__).with_name("on_micropython.py"), *files, *map(str, gains))
        fault = ""
        with subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=interpreter.environment(),
        ) as process:
            for line in process.stdout or ():
                fault += line.lstrip("\n")
                if progress and line == "\n":
                    progress(1)
        if process.returncode or fault:
            raise SknaError(f"MicroPython could not run the viper kernels here. Use other --kernels.\n{fault}")
        return results.read_bytes()
