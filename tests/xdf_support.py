"""XDF as other programs write it, built byte by byte."""

import struct

import numpy as np

TYPES = {"double64": "<f8", "float32": "<f4", "int16": "<i2"}


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(name, rate, times, values, labels=(), unit="microvolts", form="double64", more="", offset=0, kind=None):
    key = name.encode()[-4:].ljust(4) if "@" in name else name.encode()[:4].ljust(4)
    channels = "".join(f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels)
    width = np.shape(values)[1] if np.ndim(values) == 2 else 1
    header = (
        f"<info><name>{name}</name><type>{kind or name.split('@')[0]}</type><channel_count>{width}</channel_count>"
        f"<created_at>0</created_at><nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        f"<desc><channels>{channels}</channels>{more}</desc></info>"
    )
    if form == "string":
        rows = b"".join(struct.pack("<BdBB", 8, t, 1, len(v)) + v.encode() for t, v in zip(times, values, strict=True))
    else:
        columns = [np.full(len(times), 8), times, *np.reshape(values, (len(times), width)).T]
        rows = np.rec.fromarrays(columns, formats=["u1", "<f8", *[TYPES[form]] * width]).tobytes()
    return (
        chunk(2, key + header.encode())
        + chunk(4, key + struct.pack("<dd", 0, offset))
        + chunk(3, key + struct.pack("<BI", 4, len(times)) + rows)
    )


def write_xdf(path, *streams):
    path.write_bytes(b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams))
    return path
