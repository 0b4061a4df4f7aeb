"""`python -m skna_sim FOLDER`: a simulated board in real time, whose file system is that folder."""

import contextlib
import sys
import time
from pathlib import Path

from skna_sim.board import SimulatedBoard

if sys.platform == "win32":
    print("This needs pseudo-terminals, which Windows lacks. Use `skna record --device sim`.", file=sys.stderr)
    sys.exit(2)

from skna_sim.server import Server

if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
    print("Give a folder to serve as the board's file system: python -m skna_sim FOLDER", file=sys.stderr)
    sys.exit(2)
folder = Path(sys.argv[1]).resolve()
try:
    folder.mkdir(parents=True, exist_ok=True)
except OSError as error:
    print(f"Cannot use {folder} as the board's file system: {error.strerror}. Give another folder.", file=sys.stderr)
    sys.exit(2)
with Server(lambda: SimulatedBoard(folder=folder)) as server:
    print(f"serial:{server.port}", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            time.sleep(1)
