"""Dispersion targets of Geopsy's Dinver: XML in a gzipped tar file."""

import io
import tarfile
import zlib
from typing import Any
from xml.etree import ElementTree

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_TEXT_BYTES
from invertcore.formats.curves._curve_errors import relative_error
from invertcore.formats.curves._curve_labels import BRANCH
from invertcore.formats.curves._surf96 import StoredCurve
from invertcore.formats.text._claims import Claim
from invertcore.formats.text._facts import CurveFacts, Remarks, listed
from invertcore.formats.text._text import decode, printable

GZIP_MARK = b"\x1f\x8b"


def parse_target(
    content: bytes, source: str, facts: CurveFacts, remarks: Remarks
) -> list[StoredCurve]:
    """The enabled curves of a ``.target`` file, which holds frequency in Hz and slowness in s/m."""
    try:
        unpacked = zlib.decompressobj(wbits=31).decompress(content, MAX_TEXT_BYTES)
        with tarfile.open(fileobj=io.BytesIO(unpacked), mode="r:") as archive:
            member = archive.getmember("contents.xml")
            text = decode(unpacked[member.offset_data : member.offset_data + member.size]) or ""
        if "<!DOCTYPE" in text:  # its entities could swell without limit
            raise ValueError("the XML declares a document type")
        root = ElementTree.fromstring(text)
        targets = [*root.iter("DispersionTarget"), *root.iterfind(".//*[@type='dispersion']")]
        curves = [
            (curve, _modes(curve), _points(curve, "Log" in target.findtext("misfitType", "")))
            for target in dict.fromkeys(targets)
            for curve in target.iter("ModalCurve")
            if curve.findtext("enabled") != "false"
        ]
    except (zlib.error, tarfile.TarError, ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(
            f"{source}: is compressed, but not a Geopsy target that can be read "
            f"({printable(str(error))}). Unpack it, or export its curve as a table."
        ) from error
    for other in root.iterfind(".//*[selected='true']"):
        if other not in targets:
            remarks.leave_out(
                source,
                f"its selected {printable(other.get('type') or other.tag)} target is left out; "
                "only dispersion is read. To fit ellipticity, export it as a table of H/V.",
            )
    stored, curves = [], [curve for curve in curves if curve[2].size]
    certain = [modes[0] for _, modes, _ in curves if len(modes) == 1]
    asked = [getattr(facts, what) for what in BRANCH]
    for curve, modes, points in curves:
        if len(modes) != 1:
            name = f'the curve "{printable(curve.findtext("name", ""))}"'
            name += f", which may be {listed([_label(mode) for mode in modes]) or 'any mode'},"
            fits = [m for m in modes if all(a in (None, b) for a, b in zip(asked, m, strict=True))]
            # Keys that fit another curve are meant to choose that one.
            if len(fits) == 1 and fits[0] not in certain:
                modes = fits
                remarks.note(f"{name} is taken as {_label(fits[0])}")
            elif certain or (modes and not fits):
                remarks.leave_out(source, f"{name} is left out. Give it one mode in Dinver.")
                continue
        claims = {"period_unit": Claim("Hz"), "velocity_unit": Claim("m/s")}
        for index, what in enumerate(BRANCH):
            values = {mode[index] for mode in modes}
            claims[what] = Claim(values.pop()) if len(values) == 1 else Claim(None, name)
        stored.append(StoredCurve("Geopsy target", points[0], points[1], points[2], claims))
    if not stored:
        raise InputError(
            f"{source}: holds no dispersion curve that can be used with these keys, and its other "
            "targets are not read. Check wave, kind and mode."
        )
    return stored


def _label(mode: tuple[Any, ...]) -> str:
    return printable(f"{mode[0].title()} {mode[1]} mode {mode[2]}")


def _modes(curve: ElementTree.Element) -> list[tuple[Any, ...]]:
    """The wave, kind and mode of each branch that a curve may belong to."""
    found = [
        {child.tag.replace("polarisation", "polarization"): child.text or "" for child in mode}
        for mode in curve.findall("Mode")
    ]
    modes = [(m["polarization"].lower(), m["slowness"].lower(), int(m["index"])) for m in found]
    return list(dict.fromkeys(modes))


def _points(curve: ElementTree.Element, logarithmic: bool) -> Any:
    """Rows of frequency, velocity and its error."""
    points = [
        [float(point.findtext(name, "")) for name in ("x", "mean", "stddev")]
        for point in curve
        if point.tag.endswith("Point") and point.findtext("valid") != "false"
    ]
    frequency, slowness, spread = np.array(points).reshape(-1, 3).T
    if not np.isfinite(points).all() or (slowness < 1e-9).any() or (spread > 1e9).any():
        raise ValueError("a curve has impossible points")
    relative = relative_error(spread) if logarithmic else spread / slowness
    return np.array([frequency, 1 / slowness, relative / slowness])
