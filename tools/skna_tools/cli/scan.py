"""`skna scan`."""

from typing import Annotated

import typer

from skna.core import SknaError
from skna_tools.cli import options, output


def scan(
    seconds: Annotated[float, typer.Option(metavar="S", min=0.1, max=600, help="How many seconds to listen for.")] = 5,
    device: Annotated[
        str, typer.Option(metavar="ble|sim-ble", help="Listen with the computer's radio, or with a simulated one.")
    ] = "ble",
    as_json: options.Json = False,
) -> None:
    """List the boards in Bluetooth range."""
    from skna.live import Bench, BleLink, Simulation, key_names, make_links

    link = make_links([device], Simulation())[0] if "ble" in device.partition(":")[0] else None
    if not isinstance(link, BleLink):
        raise SknaError(f"'{device}' is no radio. Use --device ble or sim-ble.")
    with Bench(link) as bench:
        seen = bench.runner.call(link.scan(seconds))
    boards = [{**vars(each), "has_key": link.simulated or each.name in key_names()} for each in seen]
    if as_json:
        output.print_json({"boards": boards})
    elif not boards:
        print("No board is advertising. Run `skna flash` on one, switch it on, and end any connection to it.")
    else:
        rows = [[b["name"], b["address"], str(b["rssi_dbm"]), "yes" if b["has_key"] else "no"] for b in boards]
        output.table(["Name", "Address", "Signal, dBm", "Key here"], rows, left=(0, 1))
        print("Record one with: skna record --device ble:NAME --out F.xdf")
