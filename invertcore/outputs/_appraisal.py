"""The files of a neighbourhood appraisal, named so that they can lie beside its result."""

from typing import Any

from invertcore import __version__
from invertcore._base._errors import InputError
from invertcore._base.output import Output
from invertcore.formats.text._json import to_json
from invertcore.report._look import Look
from invertcore.results._posterior import Posterior
from invertcore.results._result import Result
from invertcore.store._chains import write_chains

FORMAT_VERSION = 1
SUMMARY, PAGE, _CHAINS = "appraisal.json", "appraisal.html", "appraisal.nc"
FILES = SUMMARY, PAGE, _CHAINS


def _origin(posterior: Posterior) -> tuple[Result, int]:
    if posterior.sampling.seed is None:
        raise InputError("save_result: a sampler's posterior is saved with its result. Pass that.")
    return posterior.result, posterior.sampling.seed


def summarise_appraisal(posterior: Posterior) -> dict[str, Any]:
    """The content of appraisal.json."""
    result, seed = _origin(posterior)
    return {
        "format_version": FORMAT_VERSION,
        "invertcore_version": __version__,
        "appraised": {name: getattr(result, name) for name in ("optimizer", "seed", "evaluations")},
        "seed": seed,
        **posterior.summary(),
        "warnings": posterior.doubts(),
    }


def write_appraisal(posterior: Posterior, output: Output, look: Look | None) -> None:
    """The summary, the draws and the page, in the place of an earlier appraisal."""
    with output.replacing() as scratch:
        (scratch / SUMMARY).write_text(to_json(summarise_appraisal(posterior)), encoding="utf-8")
        write_chains(posterior, scratch / _CHAINS)
        if look:
            from invertcore.report._result_page import write_appraisal_page

            write_appraisal_page(posterior, scratch / PAGE, look)
