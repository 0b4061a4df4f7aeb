"""Talk to boards: links, sessions, clocks and the recorder.

A link carries frames, a session gives their samples units and times, and outputs such as the XDF file take the
streams. What a board or the recorder stored is exported from here too.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.live.bench import Bench, Take
    from skna.live.ble_link import BleLink
    from skna.live.devices import Simulation, make_links
    from skna.live.exporting.files import export_recording
    from skna.live.keys import key_names, make_key, save_key
    from skna.live.link import Link, LinkLost
    from skna.live.loop import cancel, now
    from skna.live.plan import make_plan
    from skna.live.recorder import Recorder
    from skna.live.sensors.kinds import SENSORS
    from skna.live.serial_link import SerialLink, explain_port_error, find_port
    from skna.live.sink import Output
    from skna.live.starting import record
    from skna.live.status import BoardStatus
    from skna.live.streams import Stream
    from skna.live.xdf import XdfWriter
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "SENSORS",
    "Bench",
    "BleLink",
    "BoardStatus",
    "Link",
    "LinkLost",
    "Output",
    "Recorder",
    "SerialLink",
    "Simulation",
    "Stream",
    "Take",
    "XdfWriter",
    "cancel",
    "explain_port_error",
    "export_recording",
    "find_port",
    "key_names",
    "make_key",
    "make_links",
    "make_plan",
    "now",
    "record",
    "save_key",
]
