"""Who arrives in a simulated programme: the keys, their defaults and their meaning."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from kpd.config.sources import AnyHistory, Extract, ExtractKind
from kpd.people.profiles import PROFILES
from kpd.schema import AnyCase, OrNone, Real, Section, Share, key, one_of

HARDEST_FROM = 0.95
"""The cPRA from which a patient is among the hardest to match."""


def _check_shares(shares: list[float], what: str) -> None:
    if not math.isclose(sum(shares), 1, abs_tol=1e-6):
        raise ValueError(f"the shares of {what} sum to {sum(shares):g}, not to 1")


class BloodGroups(Section):
    O: Share = key(0.46, "Share of group O among patients, donors and altruists.")  # noqa: E741
    A: Share = key(0.42, "Share of group A.")
    B: Share = key(0.09, "Share of group B.")
    AB: Share = key(0.03, "Share of group AB.")

    @property
    def shares(self) -> list[float]:
        return [self.O, self.A, self.B, self.AB]

    @model_validator(mode="after")
    def _valid(self) -> Self:
        _check_shares(self.shares, "the blood groups")
        return self


class Band(Section):
    low: Share
    high: Share
    share: Annotated[Share, Field(gt=0)]


def _check_bands(bands: tuple[Band, ...]) -> tuple[Band, ...]:
    _check_shares([band.share for band in bands], "the bands")
    follows = 0
    for number, band in enumerate(bands, 1):
        low = band.low * 100
        high = band.high * 100
        if abs(low - follows) > 1e-6 or abs(high - round(high)) > 1e-6 or band.high < band.low:
            raise ValueError(f"band {number} must run from {follows / 100:g} to a whole percent")
        follows = round(high) + 1
    if follows != 101:
        raise ValueError("the last band must end at 1")
    return bands


class Population(Section):
    profile: Annotated[str, AnyCase, one_of(PROFILES)] = key(
        "paper",
        "Whom to draw: the `paper`'s people, `registrants` whose `cpra_bands` have the shares "
        "among arrivals, or those of a `uk` pool.",
    )
    blood_groups: BloodGroups = BloodGroups()
    patient_groups: Annotated[BloodGroups | None, OrNone] = key(
        None, "Shares of `O`, `A`, `B` and `AB` among the patients who register, if known."
    )
    donor_groups: Annotated[BloodGroups | None, OrNone] = key(
        None, "The same among their first donors."
    )
    blood_group_incompatible_share: Annotated[Share | None, OrNone] = key(
        None, "Share of new pairs whose first donor has the wrong blood group, if known."
    )
    cpra_bands: Annotated[tuple[Band, ...], AfterValidator(_check_bands)] = key(
        (
            Band(low=0, high=0, share=0.24),
            Band(low=0.01, high=0.50, share=0.29),
            Band(low=0.51, high=0.94, share=0.24),
            Band(low=0.95, high=0.96, share=0.10),
            Band(low=0.97, high=1, share=0.13),
        ),
        "The cPRA bands, in whole percents from 0 to 1, and their shares of the population.",
    )
    compatible_pairs: bool = key(False, "Admit pairs whose own donor is compatible.")
    arc_density: Share = key(1.0, "Share of the compatible arcs that is kept.")
    donor_counts: Annotated[tuple[Share, ...], Field(max_length=10)] = key(
        (1.0,), "Shares of the paper's recipients who bring one donor, two, and so on."
    )
    hardest_share: Annotated[Annotated[Share, Field(gt=0, lt=1)] | None, OrNone] = key(
        None, "Scales the bands from a cPRA of 95% up to this share; null leaves them as they are."
    )
    cpra_steepness: Annotated[Real, Field(ge=1, le=5)] = key(
        1.0, "The chance of an arc is 1 − cPRA to this power. Above 1, the sensitised have fewer."
    )
    extract: Extract = key(
        None, "A registry's extract to draw arrivals from: a path, or `{file, antibodies, ...}`."
    )
    extract_is: ExtractKind = key(
        None, "A list of `registrants`, or a pool's `snapshot`. Null is the first, with a warning."
    )
    extract_arcs: Annotated[Literal["antigens", "cpra"], AnyCase] = key(
        "antigens", "Take arcs from the extract's `antigens`, or draw each one at its `cpra`."
    )
    history: AnyHistory = key(
        None, "A [registry's history](replay.md) to replay: `{file, arcs, rounds, ...}`."
    )

    @property
    def has_mix(self) -> bool:
        mix = self.patient_groups, self.donor_groups, self.blood_group_incompatible_share
        return any(part is not None for part in mix)

    @model_validator(mode="after")
    def _valid(self) -> Self:
        _check_shares([*self.donor_counts], "donor_counts")
        if self.hardest_share is not None and self.cpra_bands[-1].low < HARDEST_FROM:
            raise ValueError("hardest_share needs a cPRA band that starts at 0.95 or above")
        if not self.compatible_pairs and self.cpra_bands[0].share > 0.99:
            largest = max(self.blood_groups.model_dump().values())
            if largest > 0.99 and self.cpra_bands[0].high == 0:
                raise ValueError("next to no pair is incompatible; set compatible_pairs")
        return self
