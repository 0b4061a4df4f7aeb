"""`skna bench`."""

from skna_tools.cli import options, output


def bench(profile_name: options.ProfileName = None, as_json: options.Json = False) -> None:
    """Count what the chain costs on an emulated Cortex-M33."""
    import skna_coeffs
    from skna_tools.firmware import bench as benching

    sources: tuple[int | str, ...] = (profile_name,) if profile_name else skna_coeffs.RATES_HZ
    costs = {str(profile.rate_hz): benching.measure(profile) for profile in map(skna_coeffs.load, sources)}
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
