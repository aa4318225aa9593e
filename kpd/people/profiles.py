"""The populations that a simulation can draw. A new one is one entry in PROFILES.

Blood groups are numbered O, A, B, AB.

The parameters of `uk` are as kep_solver 4.0.2 and kidney-webapp have them, since we have not seen
their paper. Those two differ below a cPRA of 1%, where we continue the line from above. They
describe single pools, so as arrivals they would count the build-up of hard patients twice.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import InputError

if TYPE_CHECKING:  # it loads Numba, which reading a config should not
    from kpd.people.streams import RandomStreams

_MOST_TRIES = 10_000
_GROUPS = np.arange(4)
_SUITS = _GROUPS & ~_GROUPS[:, None] == 0  # by patient and donor


class Shares(NamedTuple):
    """The distributions that the config gives for the general population."""

    groups: Floats
    bands: Floats  # rows of low, high and share
    donor_counts: Floats
    admit_compatible: bool
    mix: Floats | None  # of pairs: by whole percent of cPRA, patient's group and donor's group


class Drawn(NamedTuple):
    """The blood group and cPRA of each patient who has been drawn, and their donors' groups."""

    group: Ints
    cpra: Floats
    donors: Ints  # each recipient's donors' groups, padded with -1
    patient_rows: Ints | int = -1  # of an extract: whom each recipient is a copy of
    donor_rows: Ints | int = -1


class Profile(NamedTuple):
    """A population: how to draw its pairs and altruists, and the chance of an arc."""

    pairs: Callable[[Shares, "RandomStreams"], Drawn]
    altruists: Callable[[Shares], Floats]  # their groups' shares
    chance: Callable[[Floats], Floats]  # of an arc from an ABO-compatible donor, by cPRA


def pick(shares: Floats, uniform: Floats) -> Ints:
    """Return the class that each uniform number picks. `shares` is one row, or a row for each."""
    edges = np.cumsum(shares, -1)
    return np.asarray((uniform[:, None] >= edges[..., :-1] / edges[..., -1:]).sum(-1))


def first_accepted(
    streams: "RandomStreams", accepts: Callable[["RandomStreams", Ints], Bools]
) -> "RandomStreams":
    """Return each person's first stream that `accepts` passes, which is rejection sampling.

    `accepts` gets the streams to try, and the indices of the people to whom they belong.
    """
    chosen = streams.keys.copy()
    left: Ints = np.arange(len(chosen))
    for attempt in range(_MOST_TRIES):
        if not len(left):
            return streams._replace(keys=chosen)
        tried = streams.part(left).others("attempt", attempt)
        chosen[left] = tried.keys
        left = left[~accepts(tried, left)]
    raise InputError("population: next to no pair is of the kind that is to join")


def _cpra(shares: Shares, streams: "RandomStreams") -> Floats:
    """Draw each patient's band, and then a cPRA uniformly within it."""
    low, high, band_shares = shares.bands.T
    band = pick(band_shares, streams.uniform("band"))
    return np.asarray(low[band] + streams.uniform("cpra") * (high - low)[band])


def _groups(shares: Shares, streams: "RandomStreams") -> tuple[Ints, Ints]:
    """Draw the blood groups of the patients, and those of their first donors."""
    patient = pick(shares.groups, streams.uniform("patient"))
    donor = pick(shares.groups, streams.uniform("donor"))
    return patient, donor


def _suits(shares: Shares, streams: "RandomStreams", cpra: Floats) -> Bools:
    """Return whether each first donor suits their own patient, by blood group and crossmatch."""
    return np.asarray(_SUITS[_groups(shares, streams)] & (streams.uniform("crossmatch") >= cpra))


def general_pairs(shares: Shares, streams: "RandomStreams", compatible: bool | None) -> Drawn:
    """Draw pairs from the general population: the compatible, the incompatible, or if None all."""

    def accepts(tried: "RandomStreams", _: Ints) -> Bools:
        return np.asarray(_suits(shares, tried, _cpra(shares, tried)) == compatible)

    if compatible is not None:
        streams = first_accepted(streams, accepts)
    patient, donor = _groups(shares, streams)
    return Drawn(patient, _cpra(shares, streams), donor[:, None])


def _mixed(drawn: Drawn, shares: Shares, streams: "RandomStreams") -> Drawn:
    """Draw the blood groups again, given each cPRA, if the config has a mix of pairs."""
    if shares.mix is None:
        return drawn
    percent = np.floor(100 * drawn.cpra + 0.5).astype(np.int64)
    types = shares.mix.reshape(len(shares.mix), -1)[percent]
    patient, donor = np.divmod(pick(types, streams.uniform("pair type")), len(_GROUPS))
    return Drawn(patient, drawn.cpra, donor[:, None])


def _with_further_donors(drawn: Drawn, shares: Shares, streams: "RandomStreams") -> Drawn:
    """Give some patients more donors, each drawn to be incompatible as the first is."""
    most = len(shares.donor_counts)
    if most == 1:
        return drawn
    barred = _SUITS[drawn.group] & (not shares.admit_compatible)
    groups = shares.groups * np.where(barred, drawn.cpra[:, None], 1)
    further = [pick(groups, streams.uniform("further donor", place)) for place in range(1, most)]
    donors = np.column_stack([drawn.donors, *further])
    last = pick(shares.donor_counts, streams.uniform("donor count"))
    donors[np.arange(most) > last[:, None]] = -1
    return drawn._replace(donors=donors)


def _paper_pairs(shares: Shares, streams: "RandomStreams") -> Drawn:
    """Draw pairs as in the paper. Unless compatible pairs are admitted, they are drawn again."""
    drawn = general_pairs(shares, streams, None if shares.admit_compatible else False)
    return _with_further_donors(_mixed(drawn, shares, streams), shares, streams)


def _registrants(shares: Shares, streams: "RandomStreams") -> Drawn:
    """Draw each cPRA by the bands' shares among arrivals, and then incompatible blood groups.

    A band covers all that rounds to its whole percents, so that 100% need not mean no donor.
    """
    low, high, band_shares = shares.bands.T
    band = pick(band_shares, streams.uniform("band"))
    low = (low - 0.005).clip(0)
    high = np.where(high > 0, high + 0.005, 0).clip(max=1)
    cpra = low[band] + streams.uniform("cpra") * (high - low)[band]
    chosen = streams
    if not shares.admit_compatible:
        chosen = first_accepted(streams, lambda tried, whose: ~_suits(shares, tried, cpra[whose]))
    patient, donor = _groups(shares, chosen)
    drawn = Drawn(patient, cpra, donor[:, None])
    return _with_further_donors(_mixed(drawn, shares, streams), shares, streams)


# The parameters of Delorme et al. 2022 (Computers & Operations Research 141:105707).
_UK_RECIPIENTS = np.array([0.6293, 0.2325, 0.1119, 0.0263])
_UK_ALTRUISTS = np.array([0.4930, 0.3990, 0.0939, 0.0141])
_UK_DONOR_COUNTS = np.array([0.9112, 0.0769, 0.0105, 0.0014])
_UK_DONORS = np.array(  # by the recipient's group
    [
        [0.3721, 0.4899, 0.1219, 0.0161],
        [0.2783, 0.6039, 0.0907, 0.0271],
        [0.2910, 0.2719, 0.3689, 0.0682],
        [0.3166, 0.4271, 0.1910, 0.0653],
    ]
)
_UK_LOW = np.array([0, 1, *range(10, 81, 10), 85, *range(90, 101)]) / 100
_UK_HIGH = np.array([0, *range(10, 81, 10), 85, 90, *range(90, 101)]) / 100
# fmt: off
_UK_CPRA = np.array([  # without an ABO-compatible own donor, and with one
    [.35676, .03896, .01337, .01070, .02101, .02445, .03361, .03056, .04278, .03552, .04584,
     .00649, .01261, .02865, .00649, .00764, .01566, .02368, .01528, .02521, .09664, .10810],
    [.04346, .00635, .00267, .00602, .00836, .01070, .02173, .02909, .03912, .02574, .03076,
     .01137, .01070, .01571, .03176, .01906, .01973, .02407, .05349, .09295, .18021, .31695],
])
# fmt: on


def _uk_pairs(shares: Shares, streams: "RandomStreams") -> Drawn:
    """Draw each patient's group, then their donors' groups, and then a cPRA given both."""
    group = pick(_UK_RECIPIENTS, streams.uniform("patient"))
    places = np.arange(len(_UK_DONOR_COUNTS))
    numbers = [streams.uniform("donor", place) for place in places.tolist()]
    donors = np.column_stack([pick(_UK_DONORS[group], each) for each in numbers])
    donors[places > pick(_UK_DONOR_COUNTS, streams.uniform("donor count"))[:, None]] = -1
    suited = (_SUITS[group[:, None], donors] & (donors >= 0)).any(1)
    band = pick(_UK_CPRA[suited.astype(int)], streams.uniform("band"))
    cpra = _UK_LOW[band] + streams.uniform("cpra") * (_UK_HIGH - _UK_LOW)[band]
    return Drawn(group, cpra, donors)


def _uk_chance(cpra: Floats) -> Floats:
    """Return the chance of an arc from an ABO-compatible donor in the UK's pools, by cPRA."""
    below = [cpra < edge for edge in (0.5, 0.95, 0.96, 0.97, 0.98, 1)]
    values = [0.5651 - 0.33012 * cpra, 0.6578 - 0.64194 * cpra, 0.058, 0.053, 0.025, 0.015]
    return np.select(below, values, 0.012)  # type: ignore[arg-type]


PROFILES = {
    "paper": Profile(_paper_pairs, lambda shares: shares.groups, lambda cpra: 1 - cpra),
    "registrants": Profile(_registrants, lambda shares: shares.groups, lambda cpra: 1 - cpra),
    "uk": Profile(_uk_pairs, lambda shares: _UK_ALTRUISTS, _uk_chance),
}
