"""The ``invertcore`` program: finds the commands, and turns bad input into one message."""

import gc
import importlib
import inspect
import io
import pkgutil
import sys
import warnings
from typing import Annotated, Any

import typer

from invertcore import __version__
from invertcore._base._errors import InputError, InvertcoreWarning
from invertcore._base._interrupts import interrupting_on_signals
from invertcore.cli import _commands
from invertcore.cli._flags import OPTIONS
from invertcore.cli._help import Command, Program
from invertcore.cli._streams import open_closed_streams, unfailing_streams
from invertcore.cli._terminal import PANELS, notice


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"invertcore {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Find the layered Earth under a seismic station from receiver functions and dispersion."""


def _build_app() -> typer.Typer:
    app = typer.Typer(
        cls=Program,
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    modules = {
        found.name.strip("_").replace("_", "-"): importlib.import_module(
            f"{_commands.__name__}.{found.name}"
        )
        for found in pkgutil.iter_modules(_commands.__path__)
    }
    for name, module in sorted(modules.items(), key=lambda item: PANELS.index(item[1].PANEL)):
        app.command(name, cls=Command, rich_help_panel=module.PANEL)(module.command)
        OPTIONS.update(inspect.signature(module.command).parameters)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    notice(f"warning: {message}")


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: with 0 on success, 2 on bad input, 128 + n after signal n."""
    open_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a narrow code page may lack κ or a file's name
        sys.stdout.reconfigure(errors="backslashreplace")
    with (
        warnings.catch_warnings(),
        unfailing_streams() as out,
        interrupting_on_signals() as signals,
    ):
        warnings.simplefilter("default", InvertcoreWarning)
        warnings.showwarning = _show_warning
        try:
            # The commands expand patterns themselves, the same on every system.
            _build_app()(arguments, prog_name="invertcore", windows_expand_args=False)
        except InputError as error:
            notice(f"error: {error}")
            sys.exit(128 + signals[0] if signals else 2)
        except BaseException:  # a kernel or a library may have made another error of an interrupt
            out.flush()
            if signals:
                sys.exit(128 + signals[0])
            if out.lost:
                notice(f"error: the output cannot be printed ({out.lost}). Send it elsewhere.")
                sys.exit(2)
            raise


def program() -> None:
    """`main` as a whole process, which need not look for garbage among its libraries' objects."""
    gc.set_threshold(100_000)
    try:
        main()
    finally:
        gc.freeze()
