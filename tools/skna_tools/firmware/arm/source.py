"""The CMSIS-DSP source, taken from the pinned `cmsisdsp` source distribution."""

import hashlib
import os
import sys
import tarfile
import tempfile
from pathlib import Path, PurePosixPath

from skna.core import SknaError
from skna_tools.firmware import programs

VERSION = "1.10.3"
SHA256 = "307d32298faa7c58db912851027fce35f886fec7eb1a27c4b309ce1a97f47519"
_ARCHIVE = f"cmsisdsp-{VERSION}.tar.gz"
_FILTERS = ("arm_fir_fast_q15", "arm_biquad_cascade_df1_q31")
_WANTED = ("LICENSE", "Include/", "PrivateInclude/", *(f"Source/FilteringFunctions/{name}.c" for name in _FILTERS))


def extract(folder: Path) -> None:
    """Write the headers, the C that the kernels use and the licence to `folder`."""
    archive = Path(os.environ.get("SKNA_CMSIS_SDIST") or _downloaded())
    if not archive.is_file() or hashlib.sha256(archive.read_bytes()).hexdigest() != SHA256:
        raise SknaError(f"{archive} is not the published {_ARCHIVE}. Remove it, or get that file again.")
    with tarfile.open(archive) as tar:
        for member in tar:
            name = PurePosixPath(*PurePosixPath(member.name).parts[1:])
            if str(name).startswith(_WANTED) and (content := tar.extractfile(member)):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content.read())


def _downloaded() -> Path:
    archive = programs.cache_dir() / _ARCHIVE
    if not archive.exists():
        with tempfile.TemporaryDirectory(dir=archive.parent) as scratch:
            # With the hash in a requirements file, pip checks the archive before it runs its setup.py.
            pin = Path(scratch, "pin.txt")
            pin.write_text(f"cmsisdsp=={VERSION} --hash=sha256:{SHA256}\n")
            options = ["--no-deps", "--no-binary", "cmsisdsp", "--no-build-isolation"]
            programs.run(
                [sys.executable, "-m", "pip", "download", *options, "-r", pin, "-d", scratch],
                f"Could not download CMSIS-DSP. Connect once, or set SKNA_CMSIS_SDIST to a copy of {_ARCHIVE}.",
            )
            Path(scratch, _ARCHIVE).replace(archive)
    return archive
