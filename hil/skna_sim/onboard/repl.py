"""Run before MicroPython's own REPL, so that it answers as the simulated board. Its options are as in `start.py`."""

import json
import os
import sys

from skna_sim.onboard import world

world.options.update(json.loads(os.getenv("SKNA_SIM_OPTIONS") or "{}"))

from skna_sim.onboard import machine, system  # noqa: E402  (the stand-ins read the options as they load)

sys.modules.update(machine=machine, sys=system)
