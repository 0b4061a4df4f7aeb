"""The keys of this user's boards, in files that no other user can read."""

import os
import re
import secrets
import tempfile
from pathlib import Path

import platformdirs

from skna.core import SknaError
from skna_device.link import gatt


def folder() -> Path:
    """On Windows it lies in the user's profile, which other users cannot open."""
    return Path(os.environ.get("SKNA_CONFIG_DIR") or platformdirs.user_config_dir("skna-wearable")) / "keys"


def make_key() -> bytes:
    return secrets.token_bytes(gatt.KEY_BYTES)


def load(board_id: str) -> bytes | None:
    try:
        return gatt.parse_key(_path(board_id).read_bytes())
    except FileNotFoundError:
        return None


def save_key(board_id: str, key: bytes) -> Path:
    path = _path(board_id)
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    handle, scratch = tempfile.mkstemp(dir=path.parent)  # private from the start
    with open(handle, "w") as file:
        file.write(gatt.key_text(key))
    return Path(scratch).replace(path)


def key_names() -> set[str]:
    """What the boards whose keys are here are called over BLE."""
    return {gatt.name_of(path.stem) for path in folder().glob("*.key")}


def _path(board_id: str) -> Path:
    if not isinstance(board_id, str) or not re.fullmatch("[0-9a-f]{2,64}", board_id):  # it may come over the air
        raise SknaError("That device gives no board id, so it does not run this app. Choose another.")
    return folder() / f"{board_id}.key"
