"""The program of the simulated board's process. Its options are a JSON object in its environment.

ARM MicroPython takes no argument of more than 255 bytes.
"""

import json
import os

from skna_sim.onboard import world

world.options.update(json.loads(os.getenv("SKNA_SIM_OPTIONS") or "{}"))

from skna_sim.onboard import power  # noqa: E402  (the stand-ins read the options as they load)

power.run()
