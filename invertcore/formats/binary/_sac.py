"""Binary SAC files in either byte order, without the seconds that importing ObsPy takes."""

from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_SAMPLES
from invertcore._base._types import FloatArray
from invertcore._base.output import atomic_file
from invertcore.data._records import ReceiverFunction, Trace
from invertcore.formats.text._text import PathLike, printable

HEADER_BYTES = 632
_UNSET = -12345

# The header's words in order; "_" is one that is unused.
_FLOATS = (  # noqa: SIM905
    "delta depmin depmax scale odelta b e o a _ t0 t1 t2 t3 t4 t5 t6 t7 t8 t9 f resp0 resp1 resp2 "
    "resp3 resp4 resp5 resp6 resp7 resp8 resp9 stla stlo stel stdp evla evlo evel evdp mag user0 "
    "user1 user2 user3 user4 user5 user6 user7 user8 user9 dist az baz gcarc _ _ depmen cmpaz "
    "cmpinc xminimum xmaximum yminimum ymaximum _ _ _ _ _ _ _"
).split()
_INTEGERS = (  # noqa: SIM905
    "nzyear nzjday nzhour nzmin nzsec nzmsec nvhdr norid nevid npts _ nwfid nxsize nysize _ iftype "
    "idep iztype _ iinst istreg ievreg ievtyp iqual isynth imagtyp imagsrc _ _ _ _ _ _ _ _ leven "
    "lpspol lovrok lcalda _"
).split()
_TEXTS = {"kstnm": 8, "kevnm": 16} | dict.fromkeys(
    (  # noqa: SIM905
        "khole ko ka kt0 kt1 kt2 kt3 kt4 kt5 kt6 kt7 kt8 kt9 kf kuser0 kuser1 kuser2 kcmpnm knetwk "
        "kdatrd kinst"
    ).split(),
    8,
)
_TIME_SERIES = 1
_CHANNELS = {"radial": "R", "transverse": "T", "q": "Q", "sv": "SV"}
_S_CHANNELS = {"radial": "Z", "transverse": "T", "q": "L", "sv": "P"}
#: In KINST, of a trace that was deconvolved for the sea floor.
SEA_FLOOR_LABEL = "SEAFLOOR"
#: Where a rotation is kept. KUSER1 is then "Frame".
FRAME_HEADERS = {"incidence": "user6", "surface_vp": "user7", "surface_vs": "user8"}
#: The header that says what made a trace, and its label of eight letters for each name.
_MAKERS = {
    "program": ("kt7", {"invertcore": "INVCORE", "CPS": "CPS", "rf": "RF", "seispy": "SEISPY"}),
    "deconvolution": (
        "kt8",
        {
            "iterative": "IT_DECON",
            "water-level": "WL_DECON",
            "damped": "DA_DECON",
            "time-domain": "TD_DECON",
            "multitaper": "MT_DECON",
        },
    ),
}
#: In KT9, of a stack whose number of traces is in USER9.
_STACK_LABEL = "STACK"


def channel_of(record: Trace) -> str:
    """The name of the numerator of `record`; empty if it is not known."""
    return (_CHANNELS if record.phase == "P" else _S_CHANNELS).get(record.component, "")


def sac_byte_order(content: bytes) -> str | None:
    """NumPy's mark for the byte order of a SAC file, or None if `content` is not one."""
    version = content[304:308]
    for order, name in (("<", "little"), (">", "big")):
        if len(version) == 4 and int.from_bytes(version, name) in (6, 7):  # type: ignore[arg-type]
            return order
    return None


def parse_sac(content: bytes, source: str) -> tuple[dict[str, Any], FloatArray]:
    """The headers that are set, by their lower-case names, and the samples."""
    order = sac_byte_order(content)
    if order is None or len(content) < HEADER_BYTES:
        raise InputError(f"{source}: is not a whole SAC file. Copy it again.")
    floats = np.frombuffer(content, f"{order}f4", len(_FLOATS))
    integers = np.frombuffer(content, f"{order}i4", len(_INTEGERS), 4 * len(_FLOATS))
    headers: dict[str, Any] = dict(zip(_FLOATS, floats, strict=True))
    headers |= zip(_INTEGERS, integers.tolist(), strict=True)
    start = 4 * (len(_FLOATS) + len(_INTEGERS))
    for name, size in _TEXTS.items():
        headers[name] = content[start : start + size].split(b"\0")[0].decode("latin-1")
        start += size
    headers = tidy_headers(headers)
    count = headers.get("npts", 0)
    if headers.get("iftype", _TIME_SERIES) != _TIME_SERIES or headers.get("leven") == 0:
        raise InputError(f"{source}: is not an evenly sampled time series. Resample it.")
    if count > MAX_SAMPLES:
        raise InputError(f"{source}: {count} samples exceed {MAX_SAMPLES}. Cut the trace.")
    if not 0 < count <= (len(content) - HEADER_BYTES) // 4:
        raise InputError(
            f"{source}: its header promises {count} samples and it holds "
            f"{(len(content) - HEADER_BYTES) // 4}. Copy it again."
        )
    with np.errstate(invalid="ignore"):
        return headers, np.frombuffer(content, f"{order}f4", count, HEADER_BYTES).astype(np.float64)


def tidy_headers(headers: dict[str, Any]) -> dict[str, Any]:
    """`headers` without those that are unset, and with 0.05 in place of 0.05000000074."""
    tidy: dict[str, Any] = {}
    for name, value in headers.items():
        if isinstance(value, str):
            if (text := printable(value)) and not text.startswith(str(_UNSET)):
                tidy[name] = text
        elif isinstance(value, int | float | np.number) and value != _UNSET and np.isfinite(value):
            tidy[name] = float(str(value)) if isinstance(value, np.floating) else value
    return tidy


def making_of(headers: dict[str, Any]) -> dict[str, Any]:
    """The fields of a record on how it was made, as `write_receiver_function` keeps them."""
    facts: dict[str, Any] = {
        field: name
        for field, (header, labels) in _MAKERS.items()
        for name, label in labels.items()
        if headers.get(header) == label
    }
    if headers.get("kt9") == _STACK_LABEL and 1 <= headers.get("user9", 0) < 1e7:
        facts["stack_count"] = round(headers["user9"])
    return facts


def write_receiver_function(record: ReceiverFunction, path: PathLike, **extra_headers: Any) -> None:
    """Write SAC with the headers, labels and unit-area amplitude of CPS, which joint96 reads.

    `extra_headers` are further SAC headers by name, such as ``evla=-7.0`` or ``knetwk="IU"``;
    those that are None stay unset.
    """
    samples = record.amplitude * record.gauss / np.sqrt(np.pi)
    headers: dict[str, Any] = {
        "delta": record.step,
        "b": record.times[0],
        "e": record.times[-1],
        "a": 0.0,
        "ka": record.phase,
        "npts": samples.size,
        "depmin": samples.min(),
        "depmax": samples.max(),
        "depmen": samples.mean(),
        "user0": record.gauss,
        "user4": record.ray_parameter,
        "user5": 100.0,  # percent of the radial that the deconvolution fits
        "kuser0": "Rftn",
        "kevnm": "Rftn",
        "kuser2": record.moveout,  # where the rf package says so
        "kstnm": record.station or None,
        "kcmpnm": channel_of(record) or None,
        "kuser1": None if record.frame[:2] == ("P", "zr") else "Frame",
        **{name: getattr(record, key) for key, name in FRAME_HEADERS.items()},
        **{name: labels.get(getattr(record, key)) for key, (name, labels) in _MAKERS.items()},
        **({"kt9": _STACK_LABEL, "user9": record.stack_count} if record.stack_count > 1 else {}),
        "stla": record.latitude,
        "stlo": record.longitude,
        "baz": record.back_azimuth,
        **{"nzyear": 1970, "nzjday": 1, "nzhour": 0, "nzmin": 0, "nzsec": 0, "nzmsec": 0},
        **{"nvhdr": 6, "iftype": _TIME_SERIES, "leven": 1, "lpspol": 1, "lovrok": 1, "lcalda": 0},
    }
    headers |= {name.lower(): value for name, value in extra_headers.items() if value is not None}
    if unknown := headers.keys() - {*_FLOATS, *_INTEGERS, *_TEXTS}:
        raise InputError(f"{path}: SAC has no header {min(unknown)}. Check its name.")
    headers = {name: value for name, value in headers.items() if value is not None}
    parts = [
        np.array([headers.get(name, _UNSET) for name in _FLOATS], "<f4").tobytes(),
        np.array([headers.get(name, _UNSET) for name in _INTEGERS], "<i4").tobytes(),
        *(
            str(headers.get(name, _UNSET)).encode("ascii", "replace")[:size].ljust(size)
            for name, size in _TEXTS.items()
        ),
        samples.astype("<f4").tobytes(),
    ]
    with atomic_file(Path(path)) as scratch:
        scratch.write_bytes(b"".join(parts))
