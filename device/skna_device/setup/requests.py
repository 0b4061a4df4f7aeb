"""The requests that prepare a run or test the board. Each step borrows its own code, so few are in the heap at once."""

from skna_device.compat import Plain, borrow
from skna_device.refusal import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.commands import Commands, Fields
    from skna_device.settings import Settings


def power_up(commands: "Commands") -> None:
    commands.kernels_ok = borrow("setup.selftest", "passes", commands.board.kernels)
    borrow("capture.trial", "choose_source", commands.board, commands.converters)


def prepare(commands: "Commands", request: "Fields") -> "tuple[Profile, Settings, Fields]":
    """All of `configure` but making the run. Return what that needs, and the reply."""
    settings, profile = _read(request)  # first, so that a bad one does not end the last run
    board, converters, sensors_percent = commands.board, commands.converters, 0
    if settings.sensors and not board.config_fault:
        sensors_percent = borrow("setup.sensors", "admit", board, settings.sensors, request.get("private", True))
    commands.drop_run()
    if board.config_fault:
        raise Refusal(board.config_fault)
    if not commands.kernels_ok:
        raise Refusal(
            "The kernels gave a wrong answer in their self-test, so the board will not stream. "
            "Install a released MicroPython, and run `skna flash` again."
        )
    borrow("capture.trial", "require_source", board, converters)
    borrow("drivers.registers", "configure", converters, profile.rate_hz, settings)
    load_percent = borrow("setup.admission", "admit", board, profile, settings, sensors_percent)
    reply = {key: getattr(profile, key) for key in ("rate_hz", "step_pv", "delay_samples", "hash")}
    reply.update(features=settings.features, raw=settings.raw, gains=settings.gains)
    return profile, settings, dict(reply, boot=commands.boot, load_percent=load_percent)


def find_card(commands: "Commands", request: "Fields") -> None:
    commands.board.check_card()
    if "pins" in request:
        borrow("setup.mounting", "mount", commands.board, request["folder"], request["pins"])


def open_card(commands: "Commands", request: "Fields") -> None:
    """Begin the log of the run that was just configured."""
    from skna_device.link.card import CardLog

    assert commands.run
    settings, profile = _read(request)
    hello = commands.hello(request)
    if "clock" in commands.board.sensors:  # this sets the board's own, by which the log is dated
        hello["clock_fault"] = clock(commands, {})["clock_fault"]
    commands.card = CardLog(request["folder"], hello, profile, settings, commands.run, commands.board.kernels)


def selftest(commands: "Commands", _request: "Fields") -> "Fields":
    _need_idle(commands)
    commands.drop_run()  # the converters' reset undoes its configuration
    commands.kernels_ok = borrow("setup.selftest", "passes", commands.board.kernels)
    found = borrow("setup.diagnostics", "examine", commands.board, commands.converters)
    return dict(found, kernels_ok=commands.kernels_ok)


def benchmark(commands: "Commands", request: "Fields") -> "Fields":
    _need_idle(commands)
    return borrow("setup.admission", "benchmark", commands.board, _profile(request))


def process(commands: "Commands", request: "Fields") -> "Fields":
    _need_idle(commands)
    if "profile" in request or not commands.probe:
        gain = request.get("gain", 24)
        commands.probe = borrow("setup.probe", "new", _profile(request), commands.board.kernels, gain)
    return borrow("setup.probe", "process", commands.probe, request["codes"])


def gps(commands: "Commands", _request: "Fields") -> "Fields":
    _need_idle(commands)
    commands.drop_run()  # which may have the receiver's port
    return borrow("setup.sensors", "try_gps", commands.board)


def clock(commands: "Commands", request: "Fields") -> "Fields":
    _need_idle(commands)
    return borrow("setup.sensors", "clock", commands.board, request.get("utc"))


def _need_idle(commands: "Commands") -> None:
    if commands.run and commands.run.active:
        raise Refusal("The board is streaming. Stop it first.")


def _profile(request: "Fields") -> "Profile":
    return borrow("setup.fields", "read_profile", request, Plain())


def _read(request: "Fields") -> "tuple[Settings, Profile]":
    return borrow("setup.fields", "read_settings", request, Plain()), _profile(request)
