"""The parameters of one simulated programme: their schema, defaults and meaning."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from kpd.config.expressions import Limits
from kpd.config.population import Population
from kpd.config.sources import SOURCES, AsFile, PoolFile
from kpd.matching.levels import ranking
from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.bundled import BUNDLED, BundledOptions
from kpd.schema import (
    MAX_PAIRS,
    AnyCase,
    Cap,
    Count,
    OrNone,
    Params,
    Points,
    Positive,
    Rate,
    Real,
    Section,
    Share,
    key,
)
from kpd.user_code import local_files, python_rule


def _rule(given: Any) -> Any:
    if isinstance(given, str) and python_rule(given.strip()):
        return given.strip()
    if isinstance(given, type) and issubclass(given, Mechanism):
        return given
    raise ValueError(f"{given!r:.60} is not FILE.py:CLASS, or a subclass of kpd.Mechanism")


class MechanismSpec(Section):
    rule: Annotated[Any, AfterValidator(_rule)] = key(
        ..., "`FILE.py:CLASS`, a subclass of `kpd.Mechanism`. In Python, also the class itself."
    )
    params: Params = key({}, "Keyword arguments, with which the class is made for each run.")

    @property
    def file(self) -> str | None:
        return self.rule.rpartition(":")[0] if isinstance(self.rule, str) else None


def _in_use(named: dict[str, MechanismSpec | None]) -> dict[str, MechanismSpec | None]:
    clashing = named.keys() & BUNDLED.keys()
    if clashing:
        raise ValueError(f"{min(clashing)!r} is the name of a bundled mechanism; choose another")
    return {name: spec for name, spec in named.items() if spec}


Mechanisms = Annotated[dict[str, Annotated[MechanismSpec | None, OrNone]], AfterValidator(_in_use)]


MAX_PEOPLE = 2_000_000  # in one run
MAX_ROUNDS = 1_000_000  # in one run
MAX_RUNS = 1_000_000  # to evaluate, to learn or to tune one policy
MAX_ALL_ROUNDS = 200_000_000  # in those runs together


def _check_work(amount: float, limit: int, what: str, keys: str) -> None:
    if amount > limit:
        raise ValueError(f"{amount:,.0f} {what} exceed the limit of {limit:,}; lower the {keys}")


class Programme(BundledOptions):
    pair_rate: Rate = key(37.0, "Mean number of pairs that arrive in a period.")
    altruist_rate: Rate = key(4.5625, "Mean number of altruists that arrive in a period.")
    arrival_scale: Annotated[tuple[Rate, ...], Field(min_length=1)] = key(
        (1.0,), "Multiplies every rate of arrival, by period from the start. The last one lasts."
    )
    periods: Annotated[Positive, Field(le=10_000)] = key(50, "Periods that are measured.")
    period_months: Annotated[Real, Field(gt=0)] = key(4.0, "Length of a period in months.")
    round_months: Annotated[Annotated[Real, Field(ge=0.01)] | None, OrNone] = key(
        None, "Months between rounds, with the same people arriving; null is `period_months`."
    )
    warm_up: Annotated[Count, Field(le=10_000)] = key(0, "Periods run first, and not measured.")
    initial_pairs: Annotated[Count, Field(le=MAX_PAIRS)] = key(150, "Pairs drawn at the start.")
    initial_pool: Annotated[PoolFile | None, AsFile, OrNone] = key(
        None,
        "A pool to start from instead: a path, or `{file, arcs}` with `read_pool`'s options.",
    )
    departure_probability: Share = key(0.0, "Chance that an unmatched pair leaves in a period.")
    surgery_months: Rate = key(0.0, "From a round to surgery. The members are held out meanwhile.")
    other_living_donor_share: Share = key(
        0.0, "Share of those who leave who get another living donor's kidney. For net kidneys."
    )
    abo_incompatible_graft_loss: Share = key(
        0.03, "Extra chance that a graft across blood groups is lost. For net kidneys."
    )

    @property
    def all_periods(self) -> int:
        return self.warm_up + self.periods

    @property
    def between_rounds(self) -> float:
        """The time between rounds, in periods."""
        return (self.round_months or self.period_months) / self.period_months

    @property
    def all_rounds(self) -> float:
        return self.all_periods / self.between_rounds

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if self.accounting == "oldest" and (self.partners or self.deceased_chain_rate):
            raise ValueError(
                "accounting: oldest cannot go with partners or deceased_chain_rate, since it "
                "would let one kind of donor leave in place of another"
            )
        arrivals = self.pair_rate + self.altruist_rate
        visitors = self.compatible_rate + self.deceased_chain_rate
        arrivals += visitors
        for partner in self.partners.values():
            arrivals += partner.pair_rate + partner.altruist_rate
            arrivals += visitors * partner.size_beside(self.pair_rate)
        arrivals *= max(self.arrival_scale)
        _check_work(arrivals * self.all_periods, MAX_PEOPLE, "people in a run", "rates or periods")
        _check_work(self.all_rounds, MAX_ROUNDS, "rounds in a run", "periods or period_months")
        return self


class MatchingOptions(Section):
    max_cycle: Cap = key(5, "C, the most patients in a cycle.")
    max_chain: Cap = key(5, "P, the most patients in a chain.")
    engine: Annotated[Literal["colgen", "cbc", "picef"], AnyCase] = key(
        "colgen",
        "`colgen` is our own solver. With `cbc`, PuLP and CBC choose among the exchanges that we "
        "propose. `picef` gives them the paper's whole formulation, and is slow.",
    )
    work_limit: Annotated[Positive | None, OrNone] = key(
        100, "Search nodes that may be spent on a round; null proves every round optimal."
    )
    objective: Annotated[tuple[str, ...], BeforeValidator(ranking)] = key(
        (),
        "`uk`, or [levels](pools.md#ranked-objectives) to optimise in turn, such as `score` (the "
        "policy's weights), `expected` or `FILE.py:NAME`.",
    )

    @property
    def own_levels(self) -> list[str]:
        """The objective's levels that are a user's functions, each as FILE.py:NAME."""
        return [name for name in self.objective if python_rule(name)]


class KpdPoints(Section):
    transplant: Points = key(100.0, "Points for any transplant.")
    sensitised: Points = key(125.0, "Points for a highly sensitised patient.")
    o_to_o: Points = key(75.0, "Points for a group O donor to a group O patient.")
    same_group: Points = key(5.0, "Points for A to A, B to B or AB to AB.")
    paediatric: Points = key(75.0, "Points for a paediatric patient (own pools only).")
    prior_donor: Points = key(75.0, "Points for a prior living donor (own pools only).")
    zero_mismatch: Points = key(75.0, "Points for an HLA 0/6 mismatch (own pools only).")
    dialysis: Points = key(1.0, "Points per 30 days on dialysis (own pools only).")
    same_city: Points = key(25.0, "Points for the same city (own pools only).")
    close_age: Points = key(5.0, "Points for a small age gap (own pools only).")
    ebv_negative: Points = key(5.0, "Points for EBV negative to negative (own pools only).")
    keep_o: Points = key(
        300.0, "For `keep-o`: won by an O patient with a non-O donor, and lost by the reverse."
    )
    group_b: Points = key(200.0, "For `spare-b`: points for a group B patient.")
    hardest: Points = key(25.0, "For `spare-b`: points for a patient among the hardest to match.")
    hardest_from: Share = key(0.95, "For `spare-b`: the cPRA from which a patient is among those.")
    top_band: Points = key(600.0, "For `level`: points for a patient of the top cPRA band.")
    long_queue: Points = key(200.0, "For `level`: points for the band with the longest queue.")
    waiting_as_dialysis: bool = key(
        False, "Count each month waited as 30 days on dialysis, where those are not known."
    )
    further_fields: tuple[Literal["age", "prior_donor", "dialysis_days", "city", "ebv"], ...] = key(
        (), "Those that earn their points in a simulation too, where its people have them."
    )
    sensitised_from: Share = key(0.80, "The cPRA from which a patient is highly sensitised.")
    paediatric_below: Rate = key(18.0, "The age below which a patient is paediatric.")
    close_age_within: Rate = key(30.0, "The largest age gap, in years, that is small.")


def _group_starts(starts: tuple[float, ...]) -> tuple[float, ...]:
    percents = [round(100 * start, 6) for start in starts]
    is_whole = all(percent.is_integer() for percent in percents)
    if starts and not (is_whole and percents[0] == 0 and percents == sorted(set(percents))):
        raise ValueError("must rise from 0 in whole percents, as in [0, 0.8, 0.95]")
    return starts


CpraGroups = Annotated[tuple[Share, ...], AfterValidator(_group_starts)]


class Learning(Section):
    iterations: Count = key(50, "Updates of the weights, each from one fresh simulation.")
    population_share: Annotated[Literal["general", "arrivals"], AnyCase] = key(
        "general", "Compare the final pool with the `general` population or with `arrivals`."
    )
    cpra_groups: CpraGroups = key(
        (), "The cPRA at which each group of pair types starts. With none, they are the bands."
    )
    average: bool = key(False, "Use the mean of all updates so far, in place of the last one.")
    replicate: Count = key(0, "Which of the independent learning seeds to use.")
    decimals: Annotated[Count, Field(le=6)] = key(3, "Decimals to which weights are rounded.")


class Tuning(Section):
    generations: Count = key(50, "Generations of CMA-ES for the `tuned` rule.")
    candidates: Annotated[Count, Field(ge=4)] = key(14, "Weight sets tried in a generation.")
    runs: Positive = key(5, "Simulations of each candidate, on seeds common to its generation.")
    step: Annotated[Real, Field(gt=0)] = key(1.0, "Initial spread of the search.")
    cpra_cuts: tuple[Share, ...] = key(
        (0.80, 0.90), "Further cPRA values, beside the bands' edges, at which a weight may rise."
    )


class EvaluationOptions(Section):
    runs: Positive = key(50, "Simulations of each policy in each setting.")
    fairness_groups: CpraGroups = key(
        (), "The cPRA at which each group of the fairness scores starts. With none, the bands."
    )


class Settings(Section):
    """All that decides the result of a simulation, or of learning, apart from the policy."""

    seed: Count = key(1, "The root of all random numbers.")
    population: Population = Population()
    programme: Programme = Programme()
    mechanisms: Mechanisms = key({}, "Your own mechanisms, by name. Null drops one.")
    limits: Limits = key((), "[Conditions](guides/rules.md) that every transplant must meet.")
    matching: MatchingOptions = MatchingOptions()
    kpd_points: KpdPoints = KpdPoints()
    learning: Learning = Learning()
    tuning: Tuning = Tuning()
    evaluation: EvaluationOptions = EvaluationOptions()

    @model_validator(mode="after")
    def _can_finish(self) -> Self:
        tuning = self.tuning.generations * self.tuning.candidates * self.tuning.runs
        for keys, runs in (
            ("evaluation.runs", self.evaluation.runs),
            ("learning.iterations", self.learning.iterations),
            ("tuning.generations, candidates or runs", tuning),
        ):
            _check_work(runs, MAX_RUNS, "runs", keys)
        rounds = self.evaluation.runs * self.programme.all_rounds
        _check_work(rounds, MAX_ALL_ROUNDS, "rounds in all", "evaluation.runs or the periods")
        return self

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.population.extract and self.programme.initial_pool:
            raise ValueError(
                "population.extract cannot go with programme.initial_pool, since that pool's "
                "people have no antigens; the first pool is drawn from the extract too"
            )
        return self

    @property
    def expressions(self) -> dict[str, Iterable[str]]:
        """The texts of the expressions, by their key."""
        return {"limits": self.limits}

    @property
    def points_and_measures(self) -> tuple[str, ...]:
        """The texts of the expressions that are no limits."""
        others = (texts for key, texts in self.expressions.items() if key != "limits")
        return tuple(text for texts in others for text in texts)

    @property
    def source_key(self) -> str | None:
        """The key that names the file from which people are read, or None if they are drawn."""
        return next((key for key in SOURCES if attrgetter(key)(self)), None)

    @property
    def source_modules(self) -> list[str]:
        """The module that reads that file, as a list that is empty if there is no file."""
        return [SOURCES[self.source_key]] if self.source_key else []

    @property
    def source_files(self) -> list[str]:
        """The files from which people are read."""
        return list(attrgetter(self.source_key)(self).files) if self.source_key else []

    @property
    def files(self) -> list[str]:
        """The files from which people are read, and those that hold the user's code."""
        files = self.source_files
        for mechanism in self.mechanisms.values():
            files += local_files(mechanism.file) if mechanism and mechanism.file else []
        for rule in self.matching.own_levels:
            files += local_files(rule.rpartition(":")[0])
        return files
