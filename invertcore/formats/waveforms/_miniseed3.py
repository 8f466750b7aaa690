"""miniSEED 3, which ObsPy does not read, through pymseed."""

import re
from pathlib import Path

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from invertcore._base._errors import InputError, warn
from invertcore.formats.text._text import printable

#: The codes of text, 16- and 32-bit integers, 32- and 64-bit floats, and Steim-1 and -2.
_USUAL_ENCODINGS = (0, 1, 3, 4, 5, 10, 11)


def holds_miniseed3(path: Path) -> bool:
    """Whether a record of version 3 lies anywhere in the file, as after joining two files."""
    return re.search(rb"MS\x03.{37}FDSN:", path.read_bytes(), re.S) is not None


def read_miniseed3(path: Path) -> Stream:
    """A trace for each stretch without a gap. Records of version 2 may lie among the others."""
    import pymseed

    content = path.read_bytes()
    try:
        stream = _traces(content)
        # Bytes at the end that make no whole record are passed over without an error.
        if sum(record.reclen for record in pymseed.MS3Record.from_buffer(content)) == len(content):
            return stream
    except pymseed.PymseedError:
        pass
    return _traces(_usable_records(content, path))


def _traces(content: bytes) -> Stream:
    import pymseed

    stream = Stream()
    with pymseed.MS3TraceList(buffer=content, unpack_data=True) as channels:
        for channel in channels:
            try:
                codes = pymseed.sourceid2nslc(channel.sourceid)
            except ValueError:  # the format allows any name
                codes = "", printable(channel.sourceid), "", ""
            header = dict(zip(("network", "station", "location", "channel"), codes, strict=True))
            for segment in channel:
                if segment.sampletype in ("i", "f", "d") and segment.samprate > 0:  # not a log
                    start = UTCDateTime(ns=segment.starttime)
                    timing = {"starttime": start, "sampling_rate": segment.samprate}
                    stream += Trace(np.array(segment.np_datasamples), header | timing)
    return stream


def _usable_records(content: bytes, path: Path) -> bytes:
    """The records before any damage, without those whose encoding cannot be unpacked."""
    import pymseed

    usable, unknown, damage = [], set(), ""
    try:
        for record in pymseed.MS3Record.from_buffer(content):
            if record.encoding in _USUAL_ENCODINGS:
                record.unpack_data()
                usable.append(record.record)
            else:
                unknown.add(record.encoding)
    except pymseed.PymseedError as error:
        damage = printable(" ".join(str(error).split()), 160)
    if damage and not usable:
        raise ValueError(damage)
    if damage:
        warn(f"{path}: may be damaged or cut short ({damage}); what comes before that is used.")
    if unknown:
        message = f"{path}: is miniSEED 3 with records in encoding {min(unknown)}, which"
        if not usable:
            raise InputError(f"{message} is not read. Write them as Steim, integers or floats.")
        warn(f"{message} are left out. If they are needed, write them as Steim or floats.")
    return b"".join(usable)
