"""Unpack Debian's packages into a folder, from the mirror that this machine's apt uses. It needs no root."""

import shutil
import tempfile
from pathlib import Path

from skna.core import SknaError
from skna_tools.firmware import programs

_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
_NEEDS_DEBIAN = "ARM MicroPython comes from Debian's packages. Run this on Debian 12 or later, or in its container."


def own_architecture() -> str:
    _need_apt()
    return programs.run(["dpkg", "--print-architecture"], _NEEDS_DEBIAN).strip()


def unpack(package: str, suite: str, architecture: str, root: Path) -> None:
    """With all that it depends on, so that it needs none of this machine's libraries."""
    with tempfile.TemporaryDirectory() as scratch:
        state = Path(scratch)
        apt = _private_apt(state, suite, architecture)
        failure = f"Could not download {package} of Debian {suite}. Check the network, and try again."
        programs.run([*apt, "update"], failure)
        programs.run([*apt, "install", "--download-only", "--no-install-recommends", package], failure)
        for archive in sorted(state.glob("archives/*.deb")):
            programs.run(["dpkg-deb", "--extract", archive, root], f"Could not unpack {archive.name}.")


def _private_apt(state: Path, suite: str, architecture: str) -> list[str]:
    """A command for an apt that has nothing installed, and leaves the machine's own alone."""
    for folder in ("lists/partial", "archives/partial"):
        (state / folder).mkdir(parents=True)
    (state / "status").touch()
    (state / "sources.list").write_text(f"deb [arch={architecture} signed-by={_KEYRING}] {_mirror()} {suite} main\n")
    settings = {
        "Dir::Etc::sourcelist": state / "sources.list",
        "Dir::Etc::sourceparts": "-",
        "Dir::State::lists": state / "lists",
        "Dir::State::status": state / "status",
        "Dir::State::extended_states": state / "extended_states",
        "Dir::Cache": state,
        "Dir::Cache::archives": state / "archives",
        "Debug::NoLocking": "true",
        "APT::Architecture": architecture,
        "APT::Architectures": architecture,
        "Acquire::Languages": "none",
        "Acquire::Retries": 3,
    }
    return ["apt-get", "-qq", *(f"--option={name}={value}" for name, value in settings.items())]


def _mirror() -> str:
    _need_apt()
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian"]
    mirrors = programs.run(query, _NEEDS_DEBIAN).split()
    if not mirrors:
        raise SknaError(f"apt knows no Debian mirror. Run `sudo apt-get update` first. {_NEEDS_DEBIAN}")
    return mirrors[0]


def _need_apt() -> None:
    if not shutil.which("apt-get"):
        raise SknaError(_NEEDS_DEBIAN)
