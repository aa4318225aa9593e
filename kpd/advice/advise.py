"""`kpd.advise`: from a programme's figures to its advice."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from kpd.advice.bundled import LEVERS
from kpd.advice.conflicts import conflict
from kpd.advice.figures import Figures
from kpd.advice.fitting import fit_settings
from kpd.advice.future import next_years
from kpd.advice.levers import Lever, Levers
from kpd.advice.outlook import outlook
from kpd.advice.programme import NAMES, figures_of, programme_of, read_figures
from kpd.advice.questions import questions_of, rehearse
from kpd.advice.ranking import advise_on
from kpd.advice.records import Advice, FittedRates, Validation
from kpd.advice.report import page as advice_page
from kpd.advice.runner import Runner, has_a_users_class
from kpd.advice.sampling import arrival_factors, with_sampling_error
from kpd.advice.trials import Trials, settings_by_form
from kpd.advice.validation import validate_fit
from kpd.config.changes import changed
from kpd.config.preset import Preset
from kpd.config.setup import Setup
from kpd.digests import code_digest, digest, file_digest
from kpd.errors import InputError
from kpd.io.files import write_file
from kpd.parallel import all_cores
from kpd.simulation.sources import source_of

if TYPE_CHECKING:
    import pandas as pd

SAVED = "kpd-fits"
SHORT_RUNS_TO_RANK = 3
SHORT_RUNS_FOR_OUTLOOK = 2
_SIMULATING = ("kpd.advice.sampling", "kpd.advice.ranking", "kpd.advice.bundled")
_FOR_THE_FIT = {"fit", "figures", "settings", "steps", "runs"}


@dataclass(frozen=True, repr=False)
class Answers:
    """What `kpd.advise` found. A notebook shows it as the first sheet of the page."""

    figures: Figures
    validation: Validation
    advice: Advice
    day: date

    def to_dict(self) -> dict[str, Any]:
        """Return what `kpd advise --json` prints."""
        return advice_page.advice_json(self.figures, self.validation, self.advice)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each lever and question, the best first."""
        return advice_page.advice_frame(self.advice)

    def to_html(self) -> str:
        return advice_page.advice_html(self.figures, self.validation, self.advice, self.day)

    def write(self, path: str | Path) -> None:
        """Write the page."""
        write_file(path, self.to_html())

    def __repr__(self) -> str:
        return advice_page.advice_text(self.advice)

    def _repr_html_(self) -> str:
        return advice_page.advice_excerpt(self.figures, self.advice)


def _out_of_reach(fit: FittedRates) -> str:
    """Return a sentence on the figures that kept a search from enough parameter sets."""
    causes = []
    for miss in fit.misses:
        name = NAMES.get(miss.figure.measure, miss.figure.measure)
        cause = f"{name} ({miss.figure.value:g}) is out of reach"
        if miss.nearest is None:
            cause += ", since it has no value in this programme"
        elif fit.fitting:
            cause += f" in all but {fit.fitting} parameter sets, and {len(fit.kept)} are needed"
        else:
            cause += f"; the nearest parameter set gives {miss.nearest:.3g}"
        causes.append(cause)
    return f"{', and '.join(causes)}. We tried {fit.tried} sets of values for the unknown rates"


def _today() -> date:
    """Return today's date, or the one that SOURCE_DATE_EPOCH fixes for a reproducible build."""
    fixed = os.environ.get("SOURCE_DATE_EPOCH", "")
    return datetime.fromtimestamp(int(fixed), UTC).date() if fixed.isdigit() else date.today()


def _chosen(advice: Advice, questions: Levers) -> dict[str, list[Lever]]:
    """Return the changes whose next years are shown, by the id that the page knows them by."""
    best = advice.together.levers if advice.together else [each.id for each in advice.levers[:1]]
    chosen = {"leading": [LEVERS[name] for name in best]} if best else {}
    return chosen | {name: [question] for name, question in questions.items()}


class Request:
    """A programme's figures and questions, all checked, with nothing simulated yet."""

    def __init__(self, figures: str | Path | Mapping[str, Any]) -> None:
        if isinstance(figures, Mapping):
            self.where = "the figures"
            self.figures = figures_of(dict(figures), self.where, LEVERS)
        elif isinstance(figures, str | os.PathLike):
            self.where = str(figures)
            self.figures = read_figures(figures, LEVERS)
        else:
            raise InputError(f"the figures are a path or a dict, not {type(figures).__name__}")
        self.preset, self.setup = programme_of(self.figures, self.where, LEVERS)
        self.questions = questions_of(self.preset, self.setup, LEVERS, self.where)

    @cached_property
    def middle(self) -> Setup:
        """The settings at the middle of the unknown rates' ranges."""
        return changed(self.setup, self.preset.rates_at([0.5] * len(self.preset.fit)), self.where)

    def _saved_in(self, folder: Path) -> Path | None:
        """Return the saved fit's path, whose name is a digest of all that the fit reads."""
        fitted = self.preset.model_dump(include=_FOR_THE_FIT), self.setup.model_dump()
        name = digest([repr(fitted), *map(file_digest, self.setup.files)])
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if nearest.is_dir() and os.access(nearest, os.W_OK):
            return folder / f"{name}.json"
        warnings.warn(f"{folder}: cannot write here, so the fit is not saved", stacklevel=1)
        return None

    def runner(self, cores: int | None, saved: str | Path | None) -> Runner:
        if cores is not None and not (isinstance(cores, int) and cores >= 1):
            raise InputError(f"cores: {cores} is not a positive whole number")
        source = source_of(self.setup)
        file = self._saved_in(Path(saved).expanduser()) if saved else None
        stamp = code_digest(*_SIMULATING, *self.setup.source_modules) if file else ""
        return Runner(source, cores or all_cores(), file, stamp)

    def _refuse(self, cause: str, runner: Runner) -> NoReturn:
        runner.forget()
        raise InputError(
            f"{self.where}: {cause}. Check that the figures describe the same years, that "
            "transplants_per_year counts paired patients only, that already_has names what the "
            "programme does, and that a programme whose pool is still filling has years_running"
        )

    def fit(self, runner: Runner) -> tuple[Preset, FittedRates]:
        """Return the preset with the tolerances that the fit allows, and the fit."""
        cause = conflict(self.figures, self.preset, self.setup, runner)
        if cause:
            self._refuse(cause, runner)
        preset = with_sampling_error(self.preset, self.setup, self.figures.years, runner)
        if runner.fit is None or has_a_users_class(self.setup):
            fit = fit_settings(preset, self.setup, runner)
            if fit.misses:
                self._refuse(_out_of_reach(fit), runner)
            runner.fit = fit
            runner.save()
        return preset, runner.fit

    def trials(self, fit: FittedRates, runner: Runner, short_runs: int | None = None) -> Trials:
        """Return the trials of the long run, or with `short_runs` those of the next years."""
        by_form = settings_by_form(fit)
        sizes = [len(sets) for sets in by_form]
        arrivals = arrival_factors(self.setup, self.figures.years, sizes, self.figures.assume)
        if short_runs is None:
            return Trials(self.preset, self.setup, by_form, runner, LEVERS, arrivals=arrivals)
        setup = next_years(self.setup, self.figures.is_settled)
        return Trials(self.preset, setup, by_form, runner, LEVERS, True, short_runs, arrivals)

    def answer(self, runner: Runner) -> Answers:
        rehearse(self.questions, self.middle, runner.source, self.where)
        preset, fit = self.fit(runner)
        validation = validate_fit(preset, self.setup, fit, runner)
        trials = self.trials(fit, runner, None if self.figures.is_settled else SHORT_RUNS_TO_RANK)
        advice = advise_on(trials, self.questions, all_curves=True)
        from_today = self.trials(fit, runner, SHORT_RUNS_FOR_OUTLOOK)
        projections = outlook(from_today, _chosen(advice, self.questions))
        advice = advice.model_copy(update={"outlook": projections})
        return Answers(self.figures, validation, advice, _today())


def advise(
    figures: str | Path | Mapping[str, Any],
    *,
    cores: int | None = None,
    saved: str | Path | None = SAVED,
) -> Answers:
    """Rank the changes that would give a programme most kidneys, and answer its questions.

    `figures` is a file of figures, or a dict of the same keys. The fit and its trials are kept in
    the folder `saved`, and a later call takes them up. With None, nothing is kept.
    """
    request = Request(figures)
    return request.answer(request.runner(cores, saved))
