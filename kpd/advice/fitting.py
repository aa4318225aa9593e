"""History matching: finds many parameter sets that give a programme's figures.

Each wave simulates some points. A quadratic, fitted to all the points so far, then says which of
many random candidates are plausible, and the next wave is drawn from those. A parameter set is
kept only if its own simulation agrees with every fitted figure.
"""

from itertools import combinations_with_replacement, groupby

import numpy as np
from scipy.stats import qmc

from kpd.advice.records import FittedRates, Miss, Rates
from kpd.advice.runner import Runner, case_in
from kpd.advice.stages import Stage
from kpd.arrays import Floats
from kpd.config.changes import changed
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.people.seeds import Purpose

_CANDIDATES = 40_000
_MOST_DRAWS = 25  # of that many, since with a dozen unknowns about one in 1,000 is plausible
_PLAUSIBLE = 1.2  # in tolerances: a little over 1, since the quadratic errs too
_HOPELESS = 2.5
_FAR = 50.0  # stands for a figure that has no value
_NEAREST = 8
_LARGE_WAVE = 60
_DAMPING = 0.01, 0.3  # of the straight terms, and of the many curved ones
CRITERIA = "programme.donor_acceptance"
_NO_CRITERIA: Rates = {CRITERIA: 1, "programme.acceptance_spread": 1}
_THINNING = {"population.arc_density": (0.04, 1.0), "population.cpra_steepness": (1.0, 1.6)}


def _by_changes(figures: list[ReportedFigure]) -> list[list[ReportedFigure]]:
    """Group the figures that describe the same years, since they come from the same runs."""
    ordered = sorted(figures, key=lambda figure: str(figure.changes))
    return [list(group) for _, group in groupby(ordered, lambda figure: str(figure.changes))]


def _terms(points: Floats) -> Floats:
    centred = np.column_stack((np.ones(len(points)), 2 * points - 1))
    pairs = combinations_with_replacement(range(centred.shape[1]), 2)
    return np.column_stack([centred[:, one] * centred[:, other] for one, other in pairs])


class _Search:
    """The points that have been simulated, and the value of each figure at each of them.

    A point has a number between 0 and 1 for each unknown rate. Errors are in tolerances.
    """

    def __init__(self, preset: Preset, setup: Setup, runner: Runner) -> None:
        self.preset = preset
        self.setup = setup
        self.runner = runner
        self.groups = _by_changes([figure for figure in preset.figures if figure.fit])
        self.figures = [figure for group in self.groups for figure in group]
        self.rng = np.random.default_rng((setup.seed, Purpose.FITTING))
        self.points = np.empty((0, len(preset.fit)))
        self.values = np.empty((0, len(self.figures)))

    def first_wave(self) -> None:
        """Simulate a Latin hypercube, which does not depend on the figures' values."""
        unknowns = len(self.preset.fit)
        wanted = self.preset.settings
        count = max(wanted, min(10 * unknowns, 3 * wanted))
        self.simulate(qmc.LatinHypercube(unknowns, rng=self.rng).random(count))

    def simulate(self, points: Floats) -> None:
        by_figure = []
        for group in self.groups:
            cases = []
            for number, point in enumerate(points, len(self.points)):
                changes = self.preset.rates_at(point) | group[0].changes
                setup = changed(self.setup, changes, self.preset.title)
                cases.append(case_in(setup, Purpose.FITTING, number, self.preset.runs))
            columns = [figure.measure for figure in group]
            results = self.runner.run(cases, columns, Stage.FIT)
            by_figure += [[values[column] for values in results] for column in columns]
        self.points = np.vstack((self.points, points))
        self.values = np.vstack((self.values, np.transpose(by_figure)))

    @property
    def errors(self) -> Floats:
        low, high = np.array([figure.accepted for figure in self.figures]).T
        errors = (2 * self.values - low - high) / (high - low)
        return np.asarray(np.nan_to_num(errors, nan=_FAR).clip(-_FAR, _FAR))

    @property
    def distances(self) -> Floats:
        return np.asarray(abs(self.errors).max(1))

    def predicted(self, candidates: Floats) -> Floats:
        """Predict the errors by a quadratic, in which points nearer to the figures weigh more."""
        weights = 1 / np.sqrt(1 + (self.distances / 3) ** 2)
        terms = _terms(self.points) * weights[:, None]
        is_straight = np.arange(terms.shape[1]) <= len(self.preset.fit)
        damping = np.diag(np.where(is_straight, *_DAMPING))
        right = terms.T @ (self.errors * weights[:, None])
        return np.asarray(_terms(candidates) @ np.linalg.solve(terms.T @ terms + damping, right))

    def plausible(self, count: int) -> Floats:
        """Draw points evenly from the plausible region, or near the best ones if that is tiny."""
        found = np.empty((0, len(self.preset.fit)))
        for _ in range(_MOST_DRAWS):
            candidates = self.rng.random((_CANDIDATES, len(self.preset.fit)))
            distances = abs(self.predicted(candidates)).max(1)
            found = np.vstack((found, candidates[distances <= _PLAUSIBLE]))
            if len(found) >= count:
                return found[:count]
        best = self.points[self.distances.argsort(kind="stable")[:_NEAREST]]
        around = self.rng.normal(self.rng.choice(best, 20 * count), 0.08)
        candidates = 1 - abs(1 - abs(around))  # reflected at the ends of the ranges
        distances = abs(self.predicted(candidates)).max(1)
        order = distances.clip(_PLAUSIBLE).argsort(kind="stable")
        return np.vstack((found, candidates[order]))[:count]

    def central(self, kept: Floats) -> Floats:
        """Return a point that should give the very figures, near the middle of those kept."""
        around = self.rng.normal(kept.mean(0), kept.std(0) + 0.01, (_CANDIDATES, kept.shape[1]))
        candidates = around.clip(*np.quantile(kept, (0.1, 0.9), axis=0))
        off_centre = ((candidates - kept.mean(0)) ** 2).sum(1)
        off_target = (self.predicted(candidates) ** 2).sum(1)
        return np.asarray(candidates[(off_target + off_centre).argmin()])

    def misses(self) -> list[Miss]:
        """Return the figures that the nearest point misses, or else the one that most points do."""
        nearest = self.distances.argmin()
        errors = abs(self.errors)
        missed = np.flatnonzero(errors[nearest] > 1).tolist()
        missed.sort(key=lambda place: -errors[nearest, place])
        found = []
        for place in missed or [int((errors[-self.preset.settings :] > 1).sum(0).argmax())]:
            value = float(self.values[nearest, place])
            known = value if np.isfinite(value) else None
            found.append(Miss(figure=self.figures[place], nearest=known))
        return found


def _unconstrained(preset: Preset, seed: int) -> FittedRates:
    """Draw parameter sets at random, for a programme with nothing unknown or no figure to fit."""
    points = np.random.default_rng(seed).random((preset.settings, len(preset.fit)))
    kept = [preset.rates_at(point) for point in points]
    middle = preset.rates_at([0.5] * len(preset.fit))
    return FittedRates(rates=middle, kept=kept, fitting=len(kept), tried=0, misses=[])


def nearest_rates(preset: Preset, setup: Setup, runner: Runner) -> Rates:
    """Return the parameter set of the search's first wave that comes nearest to the figures."""
    if not preset.fit:
        return {}
    search = _Search(preset, setup, runner)
    search.first_wave()
    return preset.rates_at(search.points[search.distances.argmin()])


def _fit_one_form(preset: Preset, setup: Setup, runner: Runner) -> FittedRates:
    if not (preset.fit and any(figure.fit for figure in preset.figures)):
        return _unconstrained(preset, setup.seed)
    search = _Search(preset, setup, runner)
    wanted = preset.settings
    search.first_wave()
    first = len(search.points)
    for wave in range(2, preset.steps + 1):
        lacking = wanted - int((search.distances <= 1).sum())
        if (lacking <= 0 and wave > 2) or (wave > 3 and search.distances.min() > _HOPELESS):
            break
        later = search.distances[first:] <= 1
        success = (later.sum() + 1) / (len(later) + 2)  # a half, until there is more to go by
        count = int(np.clip(lacking / success, wanted / 3 + 1, max(2 * wanted, _LARGE_WAVE)))
        search.simulate(search.plausible(count))
    order = search.distances.clip(1).argsort(kind="stable")[:wanted]
    fitting = int((search.distances[order] <= 1).sum())
    return FittedRates(
        rates=preset.rates_at(search.central(search.points[order])),
        kept=[preset.rates_at(point) for point in search.points[order]],
        fitting=fitting,
        tried=len(search.points),
        misses=search.misses() if fitting < wanted else [],
    )


def _thinned(preset: Preset, setup: Setup, runner: Runner) -> FittedRates:
    """Fit the model's other form, in which arcs are lost at random and no patient has criteria."""
    unknowns = {key: ends for key, ends in preset.fit.items() if key not in _NO_CRITERIA}
    added = {key: ends for key, ends in _THINNING.items() if key not in preset.assume}
    history = setup.population.history
    if setup.population.extract or (history and not history.draws_arcs):
        # The file decides how hard the sensitised are to match.
        added.pop("population.cpra_steepness", None)
    form = preset.model_copy(update={"fit": added | unknowns})
    fit = _fit_one_form(form, changed(setup, _NO_CRITERIA, preset.title), runner)
    kept = [rates | _NO_CRITERIA for rates in fit.kept]
    return fit.model_copy(update={"rates": fit.rates | _NO_CRITERIA, "kept": kept})


def fit_settings(preset: Preset, setup: Setup, runner: Runner) -> FittedRates:
    """Find parameter sets that give a programme's figures.

    Where criteria on donors are unknown, both forms of the model are fitted. The thinned form
    stands alone if only it can fit.
    """
    fit = _fit_one_form(preset, setup, runner)
    if CRITERIA not in preset.fit:
        return fit
    other = _thinned(preset, setup, runner)
    if fit.misses and not other.misses:
        return other
    return fit.model_copy(update={"thinned": other.kept[: other.fitting]})
