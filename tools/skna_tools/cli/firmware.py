"""`skna build` and `skna flash`."""

from pathlib import Path
from typing import Annotated

import typer

from skna.core import SknaError
from skna.io import check_writable, replacing
from skna_tools.cli import options, output


def build(
    board: Annotated[str, typer.Option(metavar="NAME", help="The board: pico2_w, pico_w, pyboard_d or nucleo_wb55.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the bundle goes.")],
    arch: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The processor, if not the board's usual one: rv32imc for a Pico 2's RISC-V."
        ),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Compile the app into a bundle that `mpremote mip` installs."""
    from skna_device.boards import known
    from skna_device.refusal import Refusal
    from skna_tools.firmware import bundle

    if board not in bundle.ARCH_OF_BOARD:
        try:
            known.identify(board)
        except Refusal as refusal:
            raise SknaError(str(refusal)) from refusal
        raise SknaError(f"There is no board '{board}'. Use one of: {', '.join(bundle.ARCH_OF_BOARD)}.")
    arch = arch or bundle.ARCH_OF_BOARD[board]
    files = bundle.bundle(board, arch)
    for name in files:
        check_writable(out / name, force)
    for name, content in files.items():
        with replacing(out / name) as scratch:
            scratch.write_bytes(content)
    kernels, size = bundle.kernels_for(arch), sum(map(len, files.values()))
    if as_json:
        output.print_json({"board": board, "arch": arch, "kernels": kernels, "out": str(out), "bytes": size})
        return
    print(f"Wrote {len(files)} files, {size // 1000} kB, to {out}: {arch}, with the {kernels} kernels.")
    print("To install them, run in that folder (the second command replaces the board's main.py):")
    print("  mpremote mip install ./package.json\n  mpremote cp main.py :main.py + reset")
    print("BLE stays off until `skna flash` has given the board a key.")


def flash(
    device: Annotated[
        str, typer.Option(metavar="serial[:PORT]", help="The board's USB port. By default, the one board there.")
    ] = "serial",
    config: Annotated[
        Path | None,
        typer.Option(metavar="F.json", help="Install this file as skna.json: the board's pins and sensors."),
    ] = None,
    new_key: Annotated[
        bool, typer.Option("--new-key", help="Replace the BLE key, shutting other computers out.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Install the app on a board that has MicroPython."""
    from skna.live import find_port
    from skna_tools.firmware import bundle
    from skna_tools.firmware import flash as flashing

    kind, _, port = device.partition(":")
    if kind != "serial":
        raise SknaError(f"'{device}' cannot be flashed. Use USB: --device serial:PORT.")
    port = port or find_port()
    with output.progress(f"Flashing {port}", 1) as advance:
        done = flashing.flash(port, config, new_key, advance)
    target, kernels = done.target, bundle.kernels_for(done.target.arch)
    if as_json:
        counts = {"written": done.written, "unchanged": done.unchanged, "backups": done.backups}
        output.print_json({"port": port, **vars(target), "kernels": kernels, "ble_name": done.ble_name, **counts})
        return
    print(f"{target.board} at {port}: MicroPython {target.micropython}, {target.arch}, {kernels} kernels.")
    print(f"Wrote and verified {done.written} files; {done.unchanged} were up to date. The app answers.")
    if not target.board.startswith("pico"):
        print("If the board shows as a drive, do not write to that before you have unplugged it.")
    for name in done.backups:
        print(f"The file that was replaced is on the board as {name}.")
    print(f"Over BLE it is {done.ble_name}; its key is in {done.key_file}.\nNext: skna doctor")
