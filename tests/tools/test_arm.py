"""The ARM build, the emulator and the instruction count."""

from array import array

import numpy as np
import pytest
import unicorn

import skna
from skna.board import runner
from skna_device.dsp import kernels
from skna_tools.firmware.arm import build, mpy, source
from skna_tools.firmware.arm.emulator import EmulatedKernels


def test_cost_and_memory_meet_the_budget(cli, micropython):
    """These are counts, not times."""
    result = cli("bench", "--json").json()
    assert 3 * 80 / 2 < result["cost_per_sample"]["1000"] < 340
    assert 3 * 128 / 2 < result["cost_per_sample"]["500"] < 570
    for rate in ("1000", "500"):
        assert 1000 < result["buffer_bytes_per_channel"][rate] < result["heap_bytes_per_channel"][rate] <= 4096
    assert "arm_fir_fast_q15" in cli("bench").out


def test_the_count_by_blocks_equals_a_count_by_instructions(profile):
    emulated, stepped = EmulatedKernels(), []
    counts = emulated.count_instructions()
    emulated._cpu.hook_add(unicorn.UC_HOOK_CODE, lambda *_: stepped.append(1))
    runner.run_chain(np.arange(profile.rate_hz // 5, dtype=np.int32)[:, None] ** 2 % 999, profile, [24], emulated)
    assert len(stepped) <= counts.total() <= 1.005 * len(stepped)


def test_a_kernel_that_overruns_a_buffer_faults():
    with pytest.raises(unicorn.UcError, match="UNMAPPED"):
        EmulatedKernels().mobility(array("i", [0] * (kernels.ENV_WINDOW - 3)), 5000)


def test_both_architectures_get_the_same_code():
    built = build.built()
    single, double = (mpy.asm_functions(built.mpy(arch).read_bytes()) for arch in ("armv7emsp", "armv7emdp"))
    assert single == double
    assert len(single) == len(build.ENTRY_ARGUMENTS)
    assert "Apache License" in built.licence.read_text()


def test_other_source_is_refused(tmp_path, monkeypatch):
    (tmp_path / "other.tar.gz").write_bytes(b"other")
    monkeypatch.setenv("SKNA_CMSIS_SDIST", str(tmp_path / "other.tar.gz"))
    with pytest.raises(skna.SknaError, match="not the published"):
        source.extract(tmp_path)
