"""Each sensor's stream, and what a user can do about its faults."""

from collections.abc import Mapping
from dataclasses import dataclass

from skna_device.link import protocol

FAULTS = {protocol.SENSOR_ABSENT: "absent", protocol.SENSOR_GARBLED: "garbled", protocol.SENSOR_MISWIRED: "miswired"}
_MISWIRED = "This board cannot use the bus or the pins that skna.json gives it. Correct them."


@dataclass(frozen=True)
class Sensor:
    name: str  # in skna.json, in a run's settings, and as an option
    kind: int  # of its frames
    stream: str
    rate_hz: int  # 0 if it has none
    units: Mapping[str, str]  # of each channel, by its label
    title: str
    remedies: Mapping[str, str]  # by the fault

    def explain(self, fault: str) -> str:
        return self.remedies.get(
            fault, _MISWIRED if fault == "miswired" else "Use the newest release, which knows why."
        )


MOTION = Sensor(
    "motion",
    protocol.MOTION,
    "Motion",
    protocol.MOTION_RATE_HZ,
    {"accel_x": "g", "accel_y": "g", "accel_z": "g"},
    "accelerometer",
    {
        "absent": "It does not answer. Check its power, its SDA and SCL wires, and their pins in skna.json.",
        "garbled": "What answers is no working LIS3DH. Check the chip and its supply, and shorten its wires.",
    },
)
BELT = Sensor(
    "belt",
    protocol.BELT,
    "Respiration",
    protocol.BELT_RATE_HZ,
    {"belt": "percent"},  # of the ADC's range
    "belt",
    {
        "out-of-range": "Its pin is at 0 V or at 3.3 V. Plug it in, and check its resistor and its pin in skna.json.",
        "garbled": "Its pin jumps faster than anyone breathes. Check its wires and its ground.",
    },
)
POSITION = Sensor(
    "position",
    protocol.POSITION,
    "Position",
    0,
    {"latitude": "degrees", "longitude": "degrees", "altitude": "meters", "satellites": "", "hdop": ""},
    "GPS receiver",
    {
        "absent": "It is silent. Check its power, and that its TX goes to the board's RX.",
        "garbled": "It sends no valid GGA sentence. Check its 'baud' in skna.json, and that it is set to NMEA.",
        "no-fix": "It has no fix. Give it a view of the sky, and a few minutes.",
    },
)
SENSORS = {sensor.name: sensor for sensor in (MOTION, BELT, POSITION)}
