"""Read recordings, and write results.

Each format has a module or folder under `formats`, which gives columns as the file states them. `settle` then decides
rates and units in one place. Nothing is ever overwritten unasked, and no file is left half written.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.io.arrays import Source, as_recording, path_of
    from skna.io.companions import files_of
    from skna.io.description import describe_recording
    from skna.io.faults import damaged, explained, lacks_memory
    from skna.io.files import check_folder, check_writable, csv_text, replacing, unused
    from skna.io.formats.beats.reader import read_beat_list
    from skna.io.formats.bids.writer import bids_writers
    from skna.io.formats.edf.writer import BdfChannel, write_bdf
    from skna.io.formats.text.numbers import split_number
    from skna.io.formats.text.source import find_encoding
    from skna.io.formats.xdf.chunks import whole_chunks
    from skna.io.formats.xdf.rows import StreamRows, open_xdf
    from skna.io.reading import read
    from skna.io.tables import as_frame, write_csv
    from skna.io.units import COUNTS, STANDARD_GRAVITY, g_per, given_microvolts, microvolts_per
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "COUNTS",
    "STANDARD_GRAVITY",
    "BdfChannel",
    "Source",
    "StreamRows",
    "as_frame",
    "as_recording",
    "bids_writers",
    "check_folder",
    "check_writable",
    "csv_text",
    "damaged",
    "describe_recording",
    "explained",
    "files_of",
    "find_encoding",
    "g_per",
    "given_microvolts",
    "lacks_memory",
    "microvolts_per",
    "open_xdf",
    "path_of",
    "read",
    "read_beat_list",
    "replacing",
    "split_number",
    "unused",
    "whole_chunks",
    "write_bdf",
    "write_csv",
]
