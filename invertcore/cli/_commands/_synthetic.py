"""``invertcore synthetic``."""

from typing import Annotated

import typer

from invertcore.cli._terminal import STUDY, Out, Overwrite

PANEL = STUDY


def command(
    family: Annotated[
        str,
        typer.Argument(
            help="simple, basin, low-velocity-zone, gradational-moho, orogen, basalt, patagonia, "
            "lerma, smooth, lawrence-wiens, shield, rift, foreland, underplated, plateau, "
            "lithosphere, sea-floor, ice, attenuating, anisotropic or site; or a model file with "
            "your own truth."
        ),
    ],
    out: Out,
    instance: Annotated[int, typer.Option(min=0, help="Seeds the truth and the noise.")] = 0,
    data: Annotated[
        str,
        typer.Option(help="joint, rf, lq, psv, s, dispersion or ellipticity; join several by +."),
    ] = "joint",
    noise: Annotated[
        str, typer.Option(help="none, white, correlated, lawrence-wiens or field.")
    ] = "none",
    overwrite: Overwrite = False,
) -> None:
    """Write a station of the synthetic suite as a job, with its data files and its truth."""
    from invertcore._base._inputs import watching_inputs
    from invertcore.studies._suite import synthetic_station

    with watching_inputs():
        station = synthetic_station(family, instance, data=data, noise=noise)
        job = station.write(out, overwrite=overwrite)
    print(f"{job}: {station.name}, {station._in_words()}")
