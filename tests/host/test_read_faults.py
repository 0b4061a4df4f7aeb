"""A file is called damaged only where damage was found: not for a lack of memory, a limit, or a form we do not know."""

import errno
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import pyxdf
import scipy.io

import skna
from skna.io import apart
from skna.io.formats import npy
from xdf_support import stream, write_xdf

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
# The limit is set once the libraries are loaded, so that it does not depend on their size.
LIMITED = """
import resource, sys, psutil, skna, skna.io.formats.npy
read = skna.read
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 200_000_000,) * 2)
try:
    read(sys.argv[1], 1000, "uV")
except skna.SknaError as error:
    print(error)
"""


def refusal(path):
    with pytest.raises(skna.SknaError) as error:
        skna.read(path, 1000, "uV")
    return str(error.value).replace(str(path), "FILE")


@linux_only
@pytest.mark.parametrize(("values", "cause"), [(600_000_000, "too large"), (100_000_000, "not enough memory")])
def test_a_sound_array_that_does_not_fit(tmp_path, values, cause):
    path = tmp_path / "sparse.npy"
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (values,)})
        file.truncate(file.tell() + 8 * values)
    said = subprocess.run([sys.executable, "-c", LIMITED, path], capture_output=True, text=True, check=True).stdout
    path.unlink()
    assert cause in said and "damaged" not in said


def test_an_array_that_is_cut_short_is_damaged(tmp_path):
    np.save(tmp_path / "x.npy", np.zeros(100))
    os.truncate(tmp_path / "x.npy", 500)
    assert "damaged or cut short" in refusal(tmp_path / "x.npy")


def wrapped(error):
    outer = ValueError("the file cannot be parsed")
    outer.__context__ = error
    return outer


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (OSError(errno.ENOMEM, "Cannot allocate memory"), "not enough memory"),
        (wrapped(MemoryError()), "not enough memory"),
        (ImportError("libhdf5.so: failed to map segment from shared object"), "not enough memory"),
        (ImportError("libhdf5.so: cannot open shared object file"), "cannot be loaded"),
        (OSError(errno.EMFILE, "Too many open files"), "Too many open files"),
        (KeyError("column"), "form that skna does not know"),
    ],
)
def test_a_librarys_failure_is_not_damage(tmp_path, monkeypatch, error, cause):
    def fail(*_):
        raise error

    np.save(tmp_path / "x.npy", np.zeros(100))
    monkeypatch.setattr(npy.np, "fromfile", fail)
    assert cause in (said := refusal(tmp_path / "x.npy")) and "damaged" not in said


def test_pyxdf_does_not_pass_a_lack_of_memory_off_as_corruption(tmp_path, monkeypatch):
    def fail(*_):
        raise MemoryError

    write_xdf(tmp_path / "x.xdf", stream("Amp", 1000, np.arange(9) / 1000, np.arange(9)))
    monkeypatch.setattr(pyxdf.pyxdf, "_read_chunk3", fail)
    assert "not enough memory" in refusal(tmp_path / "x.xdf")


@linux_only
@pytest.mark.parametrize(
    ("child", "cause"),
    [
        (f"import os; os.kill(os.getpid(), {int(signal.SIGSEGV)})", "ended early"),
        ("import os; os.kill(os.getpid(), 9)", "killed, as happens when memory runs out"),
        ("raise ImportError('_flapack.so: failed to map segment from shared object')", "not enough memory"),
        ("raise SystemExit('OpenBLAS error: Memory allocation still failed after 10 retries')", "not enough memory"),
    ],
)
def test_a_reading_process_that_dies_before_it_meets_the_file(tmp_path, monkeypatch, child, cause):
    scipy.io.savemat(tmp_path / "x.mat", {"lead": np.arange(9.0)})
    monkeypatch.setattr(apart, "_CHILD", child)
    assert cause in (said := refusal(tmp_path / "x.mat")) and "damaged" not in said


def test_too_many_channels_are_no_damage(tmp_path):
    (tmp_path / "r.hea").write_text("r 1100 1000 1\n" + "r.dat 16 200\n" * 1100)
    assert refusal(tmp_path / "r.hea").startswith("FILE has 1100 channels, and the limit is 1024.")
