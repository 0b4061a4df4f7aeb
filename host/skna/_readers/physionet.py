"""WFDB records, through the `wfdb` library."""

from pathlib import Path

import wfdb
from wfdb.io import header

from skna._errors import SknaError
from skna._readers.column import Column


def read(path: Path, fs: float | None) -> list[Column]:
    try:
        # An absolute path is never taken for the address of a cloud store.
        record = wfdb.rdrecord(str(path.absolute().with_suffix("")), smooth_frames=False)
    except (ValueError, IndexError, KeyError, TypeError, AttributeError) as error:
        raise SknaError(f"{path} or its signal file is damaged or cut short ({error}). Copy it again.") from error
    if not record.n_sig:
        return []
    # Where a header gives no rate or gain, the library makes up 250 Hz and 200 steps per mV.
    lines, _ = header.parse_header_content(path.read_text("ascii", "ignore"))
    has_rate = bool(header.rx_record.match(lines[0])["fs"])
    if "/" in lines[0].split()[0]:  # the lines of a multi-segment record name segments, not signals
        gains = record.adc_gain
    else:
        gains = [float(header.rx_signal.match(line)["adc_gain"] or 0) for line in lines[1:]]
    columns = []
    for index, samples in enumerate(record.e_p_signal):
        name = record.sig_name[index] or f"ch{index}"
        rate = record.fs * record.samps_per_frame[index] if has_rate else None
        if gains[index]:
            columns.append(Column(name, samples, rate, record.units[index]))
        else:
            columns.append(Column(name, samples * record.adc_gain[index], rate, "counts"))
    return columns
