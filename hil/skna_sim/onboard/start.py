"""The program of the simulated board's process. Its argument is a JSON object of options."""

import json
import sys

from skna_sim.onboard import world

world.options.update(json.loads(sys.argv[1]))

from skna_sim.onboard import power  # noqa: E402  (the stand-ins read the options as they load)

power.run()
