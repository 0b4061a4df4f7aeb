"""Compute the board's features live, from an amplifier that BrainFlow reads.

    pip install brainflow
    python brainflow_chain.py

So that it runs with no hardware, BrainFlow's playback board replays a synthetic ECG here, as if from an OpenBCI Cyton
with its WiFi shield. For your own amplifier, give `follow` its `BoardShim`.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from brainflow import BoardIds, BoardShim, BrainFlowInputParams, DataFilter

import skna
from skna.nerve import synthetic_ecg

SECONDS = 5
COUNTER_TURN = 256  # a Cyton numbers its samples in one byte; other boards count in their own ways


def follow(board: BoardShim, seconds: float, converter: str | None = None) -> pd.DataFrame:
    """The rows of `skna.run` for the first channel. Give converter="ADS1299" if that chip made the samples."""
    board_id = board.get_board_id()
    fs = BoardShim.get_sampling_rate(board_id)
    ecg_row = BoardShim.get_exg_channels(board_id)[0]
    counter_row = BoardShim.get_package_num_channel(board_id)
    chain = skna.Chain(1000 if fs >= 1000 else 500, converter=converter, fs=fs)

    parts, counters = [], np.empty(0)
    board.start_stream()
    for _ in range(round(seconds / 0.5)):
        time.sleep(0.5)
        data = board.get_board_data()
        counters = np.concatenate([counters[-1:], data[counter_row]])
        if (np.diff(counters) % COUNTER_TURN != 1).any():
            # A chain cannot see a gap. It would take the step for a burst, and every later time would be early.
            raise SystemExit("The amplifier lost samples. Start again, with a new chain.")
        parts.append(rows := chain.process(data[ecg_row]))
        if len(clean := rows[rows["flags"] == 0]):
            print(f"{clean.time_s.max():4.1f} s: iSKNA {clean.iskna_uv.mean():.2f} µV")
    board.stop_stream()
    return pd.concat([*parts, chain.finish()], ignore_index=True)


def playback_board(file: Path) -> BoardShim:
    """A stand-in for an amplifier, whose nerve signal triples from 2 s to 3 s."""
    like = BoardIds.CYTON_WIFI_BOARD
    fs = BoardShim.get_sampling_rate(like)
    numbers = np.arange(2 * SECONDS * fs)
    data = np.zeros((BoardShim.get_num_rows(like), len(numbers)))
    data[BoardShim.get_package_num_channel(like)] = numbers % COUNTER_TURN
    data[BoardShim.get_timestamp_channel(like)] = numbers / fs
    data[BoardShim.get_exg_channels(like)[0]] = synthetic_ecg(2 * SECONDS, fs, bursts=[(2, 3, 3)]).samples_uv
    DataFilter.write_file(data, str(file), "w")

    settings = BrainFlowInputParams()
    settings.file, settings.master_board = str(file), like
    return BoardShim(BoardIds.PLAYBACK_FILE_BOARD, settings)


def main() -> pd.DataFrame:
    BoardShim.disable_board_logger()
    with tempfile.TemporaryDirectory() as folder:
        board = playback_board(Path(folder, "synthetic.tsv"))
        board.prepare_session()
        try:
            return follow(board, SECONDS)
        finally:
            board.release_session()


if __name__ == "__main__":
    features = main()
