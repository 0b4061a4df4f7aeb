"""`skna doctor`."""

import typer

from skna_tools.cli import options, output


def doctor(
    device: options.Device = "serial",
    rate: options.BoardRate = None,
    sim_faults: options.SimFaults = None,
    as_json: options.Json = False,
) -> None:
    """Test a board and its sensors against their data sheets. Take the electrodes off first."""
    from skna.board import choose_profile
    from skna.live import SENSORS, Bench, Simulation, make_links
    from skna_tools.firmware.doctor import examine

    profile = choose_profile(rate, None)
    (link,) = make_links([device], Simulation(faults=sim_faults or (), sensors=[*SENSORS, "clock"]))
    with Bench(link) as bench:
        checks = list(examine(bench, profile))
    passed = all(check.verdict != "fail" for check in checks)
    if as_json:
        output.print_json({"passed": passed, "simulated": link.simulated, "checks": list(map(vars, checks))})
    else:
        output.table(["Check", "Verdict", "Found"], [[c.name, c.verdict, c.found] for c in checks], left=(0, 1, 2))
        for check in checks:
            if check.remedy:
                print(output.printable(f"{check.name}: {check.remedy}"))
        if link.simulated:
            print("This board is simulated: its noise and timing are modelled, not measured.")
    raise typer.Exit(0 if passed else 1)
