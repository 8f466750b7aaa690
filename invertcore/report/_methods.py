"""The methods paragraph of each report, from the settings of its run, with its references."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from invertcore import __version__
from invertcore.contract._hooks import Optimizer
from invertcore.contract._registry import installed
from invertcore.formats.text._text import counted
from invertcore.inversion._result import Result
from invertcore.inversion.bayes._posterior import Posterior
from invertcore.report._method_sentences import (
    data_sentences,
    listed,
    misfit_sentence,
    model_sentences,
    settings_in_words,
)
from invertcore.report._references import cited_in
from invertcore.store._result_loading import load_result

if TYPE_CHECKING:  # the studies are slow to import, and one station's report does not need them
    from invertcore.studies._standings import Comparison
    from invertcore.studies._surveyed import Survey

_PROGRAM = f"invertcore {__version__}"


class Methods(NamedTuple):
    """A paragraph for a paper, and the full references that it cites."""

    text: str
    references: list[str]


def _methods(sentences: Iterable[str], optimizers: Iterable[str]) -> Methods:
    text, known = " ".join(sentences), installed(Optimizer)
    own = (one for name in optimizers if name in known for one in known[name].references)
    return Methods(text, sorted({*cited_in(text), *own}, key=str.casefold))


def _method(name: str, options: Mapping[str, Any]) -> str:
    """An optimizer in words. A stored result may be older than the plugins that are installed."""
    known, settings = installed(Optimizer).get(name), settings_in_words(options)
    called = f"{known.in_words}, as the plugin" if known and known.in_words else "the plugin"
    return f"{called} {name}" + f" ({settings})" * bool(settings)


def _posterior_sentences(posterior: Posterior) -> Iterator[str]:
    for line in posterior.describe():
        name, _, rest = line.partition(": ")
        if name in ("Likelihood", "Prior"):
            yield f"The {name.lower()} was as follows: {rest}."
    kept = "We kept {} chains of {} draws.".format(*posterior.points.shape)
    if posterior.r_hat and posterior.effective_sample_size:
        kept += (
            f" Over the reported quantities, R-hat was at most {posterior.r_hat:.2f} and the "
            f"effective sample size at least {posterior.effective_sample_size:.0f} "
            "(Vehtari et al., 2021)."
        )
    yield f"{kept} We report medians and central 90 % intervals."


def _run_sentences(result: Result) -> Iterator[str]:
    yield from data_sentences(result.problem)
    yield from model_sentences(result.problem)
    posterior, method = result.posterior, _method(result.optimizer, result.options)
    if not result._answered:
        yield f"We began to sample the posterior by {method}, but stopped before the first draw."
        return
    if not (posterior and posterior._leads):
        yield misfit_sentence(result.problem)
    yield (
        f"We {'sampled the posterior' if posterior else 'minimised it'} by {method}. The run had "
        f"seed {result.seed}, and used {result.evaluations:,} of a budget of {result.budget:,} "
        f"evaluations (it ended with: {result.stop_reason})."
    )
    if posterior:
        yield from _posterior_sentences(posterior)


def _opening(result: Result) -> str:
    name = result.problem.station.name
    return f"We inverted for the layers under {f'station {name}' if name else 'the station'}"


def result_methods(result: Result) -> Methods:
    """Of an inversion or a sampling."""
    opening = f"{_opening(result)} with {_PROGRAM}."
    return _methods([opening, *_run_sentences(result)], [result.optimizer])


def appraisal_methods(posterior: Posterior) -> Methods:
    """Of an appraisal, with the search that it rests on."""
    result = posterior._result
    sentences = [
        result_methods(result).text,
        "We then resampled the evaluated models by neighbourhood appraisal (Sambridge, 1999b) "
        f"with seed {posterior._seed}, which approximates the posterior.",
        *_posterior_sentences(posterior),
    ]
    return _methods(sentences, [result.optimizer])


def _suite_sentence(comparison: "Comparison") -> str:
    stations = [one for one in comparison.problems.values() if one]
    traits = (
        f"{word}: {', '.join(dict.fromkeys(str(getattr(one, trait)) for one in stations))}"
        for trait, word in (("family", "families"), ("data", "data"), ("noise", "noise"))
    )
    return f"Of these, {len(stations)} had a known, synthetic truth ({'; '.join(traits)})."


def comparison_methods(comparison: "Comparison") -> Methods:
    """Of a comparison. Its first problem is described in full."""
    methods = [_method(*one) for one in comparison._entrants]
    (name, problem), *others = comparison._solved.items()
    sentences = [
        f"We compared {counted(len(methods), 'optimizer')} on "
        f"{counted(len(comparison.problems), 'problem')} with {_PROGRAM}.",
        *([_suite_sentence(comparison)] if any(comparison.problems.values()) else []),
        f"The optimizers were: {'; '.join(methods)}.",
        f"Each ran on each problem with {counted(comparison.seeds, 'seed')}, counted from 0, and "
        f"each run was given {comparison._limit()}.",
        "We ranked the runs by their final cost; costs within 1 % were a draw, and failed runs "
        "ranked last. Two optimizers were told apart if both a bootstrap over problems and seeds "
        "(Efron & Tibshirani, 1991) and a permutation test (Pitman, 1937) said so at the 95 % "
        "level. Evaluations to reach a target were counted as by Hansen et al. (2021).",
        *([f"The first problem, {name}, serves as an example."] if others else []),
        *data_sentences(problem),
        *model_sentences(problem),
        misfit_sentence(problem),
    ]
    return _methods(sentences, (name for name, _ in comparison._entrants))


def _differences(survey: "Survey") -> str:
    first, *others = (one._settings for one in survey.stations if one.folder)
    keys = {key for one in others for key in {*one, *first} if one.get(key) != first.get(key)}
    if not keys:
        return "All stations had these settings, each with its own data."
    count = sum(one != first for one in others)
    return (
        f"At {counted(count, 'other station')}, some settings differed ({listed(sorted(keys))}); "
        "the result of each station holds its own."
    )


def survey_methods(survey: "Survey", grid: str) -> Methods:
    """Of a survey, with a sentence on its `grid`. Its first station is described in full."""
    solved = [one for one in survey.stations if one.folder]
    result = load_result(survey._folder / solved[0].folder)
    sentences = [
        f"We inverted for the layers under {counted(len(solved), 'station')}, each on its own, "
        f"with {_PROGRAM}.",
        *([f"Station {solved[0].station} serves as an example."] if len(solved) > 1 else []),
        *_run_sentences(result),
        *([_differences(survey)] if len(solved) > 1 else []),
        *([grid] if grid else []),
    ]
    return _methods(sentences, [result.optimizer])
