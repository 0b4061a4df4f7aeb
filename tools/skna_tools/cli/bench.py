"""`skna bench`."""

from typing import TYPE_CHECKING, Annotated

import typer

from skna_tools.cli import options, output

if TYPE_CHECKING:
    from skna_coeffs import Profile


def bench(
    profile_name: options.ProfileName = None,
    as_json: options.Json = False,
    app: Annotated[bool, typer.Option("--app", help="Count the whole app, on 32-bit ARM MicroPython.")] = False,
    rate: Annotated[
        int | None,
        typer.Option(
            metavar="1000|500|4000", help="Count only at this sample rate. By default at each; with --app, at 1000."
        ),
    ] = None,
) -> None:
    """Count the board's instructions, in an emulator."""
    import skna_coeffs
    from skna.board import choose_profile

    if app:
        _show_app(choose_profile(rate, profile_name), as_json)
    elif rate is None and not profile_name:
        _show_chain([skna_coeffs.load(rate_hz) for rate_hz in skna_coeffs.RATES_HZ], as_json)
    else:
        _show_chain([choose_profile(rate, profile_name)], as_json)


def _show_app(profile: "Profile", as_json: bool) -> None:
    from skna_tools.firmware import app_cost

    costs = {name: app_cost.measure(profile=profile, **case) for name, case in app_cost.cases(profile.rate_hz).items()}
    if as_json:
        keys = {
            "instructions_per_s": "instructions",
            "instructions_per_s_by_part": "instructions_by_part",
            "allocated_bytes_per_s": "allocated_bytes",
            "estimated_load_percent": "load_percent",
        }
        output.print_json({key: {name: getattr(costs[name], field) for name in costs} for key, field in keys.items()})
        return
    each = list(costs.values())
    rows = [["Million instructions a second", *(f"{cost.instructions / 1e6:.2f}" for cost in each)]]
    for part in sorted(each[-1].instructions_by_part, key=each[-1].instructions_by_part.__getitem__, reverse=True):
        rows.append([f"  {part}", *(f"{cost.instructions_by_part[part] / 1e6:.2f}" for cost in each)])
    rows.append(["Allocated, bytes a second", *(f"{cost.allocated_bytes:.0f}" for cost in each)])
    rows.append(["Estimated load, %", *(f"{cost.load_percent:.1f}" for cost in each)])
    output.table(["Channels, with beats", *costs], rows)
    print(
        "\nThe app of a Pico 2 W, counted in QEMU while a host collects over USB. The USB and radio stacks are left\n"
        f"out. The load assumes {app_cost.INSTRUCTIONS_PER_S / 1e6:g} million instructions a second. "
        "No real board was measured."
    )


def _show_chain(profiles: "list[Profile]", as_json: bool) -> None:
    from skna_tools.firmware import bench as benching

    costs = {str(profile.rate_hz): benching.measure(profile) for profile in profiles}
    if as_json:
        keys = {
            "total": "cost_per_sample",
            "beat_detector": "beat_cost_per_sample",
            "per_kernel": "cost_per_kernel",
            "load_percent": "estimated_load_percent",
        }
        fields = vars(next(iter(costs.values())))
        output.print_json({keys.get(f, f): {rate: vars(cost)[f] for rate, cost in costs.items()} for f in fields})
        return

    def row(label: str, values: list[float | None], spec: str) -> list[str]:
        return [label, *(output.number(value, spec) for value in values)]

    each = list(costs.values())
    parts = sorted({part for cost in each for part in cost.per_kernel}, reverse=True)
    rows = [row(f"  {part}", [cost.per_kernel.get(part) for cost in each], ".1f") for part in parts]
    rows = [row("Instructions per sample and channel", [cost.total for cost in each], ".1f"), *rows]
    rows.append(row("The beat detector, on one channel", [cost.beat_detector for cost in each], ".1f"))
    rows.append(row("Buffers per channel, bytes", [cost.buffer_bytes_per_channel for cost in each], "d"))
    rows.append(row("  as heap on this host's MicroPython", [cost.heap_bytes_per_channel for cost in each], "d"))
    rows.append(row("Shared buffers, bytes", [cost.shared_buffer_bytes for cost in each], "d"))
    rows.append(row("Kernel code, bytes", [cost.code_bytes for cost in each], "d"))
    for count in benching.CHANNEL_COUNTS:
        rows.append(row(f"Estimated load, {count} channel(s), %", [cost.load_percent[count] for cost in each], ".1f"))
    output.table(["", *(f"{rate} Hz" for rate in costs)], rows)
    print(
        f"\nCounted in an emulator, with {benching.CALL_INSTRUCTIONS} for each call. The load assumes "
        f"{benching.CLOCK_HZ / 1e6:g} MHz\nand {benching.CYCLES_PER_INSTRUCTION} cycles an instruction. "
        "No real board was measured."
    )
