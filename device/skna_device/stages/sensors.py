"""Which optional sensors a run's settings call for."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board
    from skna_device.stages.sensor import Sensor
    from skna_device.stream import Stream


def build(names: "list[str]", board: "Board", stream: "Stream") -> "list[Sensor]":
    sensors: list[Sensor] = []
    if "motion" in names:
        from skna_device.stages.motion import Motion

        sensors.append(Motion(board, stream))
    if "belt" in names:
        from skna_device.stages.belt import Belt

        sensors.append(Belt(board, stream))
    if "position" in names:
        from skna_device.stages.position import Position

        sensors.append(Position(board, stream))
    return sensors
