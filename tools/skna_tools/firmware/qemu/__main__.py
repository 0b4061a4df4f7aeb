"""What `make arm` runs."""

import sys

from skna.core import SknaError
from skna_tools.firmware import qemu

try:
    print(f"32-bit ARM MicroPython is in {qemu.install()}")
except SknaError as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)
