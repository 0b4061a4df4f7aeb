"""Run before MicroPython's own REPL, so that it answers as the simulated board."""

import json
import sys

from skna_sim.onboard import world

world.options.update(json.loads(sys.argv[1]))

from skna_sim.onboard import machine, system  # noqa: E402  (the stand-ins read the options as they load)

sys.modules.update(machine=machine, sys=system)
