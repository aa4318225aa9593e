"""The mechanisms that come with kpd. Their options are keys of the config's `programme`."""

from collections.abc import Callable, Iterator
from typing import Any

from kpd.mechanisms.absence import Absence, AbsenceOptions
from kpd.mechanisms.across_groups import AcrossGroups, AcrossGroupsOptions
from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.booked_departure import BookedDeparture, BookedDepartureOptions
from kpd.mechanisms.bridge_donors import BridgeDonors, BridgeOptions
from kpd.mechanisms.compatible_pairs import CompatibleOptions, CompatiblePairs
from kpd.mechanisms.criteria import Criteria, CriteriaOptions
from kpd.mechanisms.deceased_chains import DeceasedChains, DeceasedOptions
from kpd.mechanisms.failures import FailureOptions, Failures
from kpd.mechanisms.oldest import AccountingOptions, OldestLeaves
from kpd.mechanisms.partners import PartnerOptions, Partners
from kpd.mechanisms.patience import Patience, PatienceOptions
from kpd.mechanisms.recourse import Recourse, RecourseOptions
from kpd.mechanisms.rematch import Rematch, RematchOptions
from kpd.mechanisms.whole_chains import WholeChainOptions, WholeChains
from kpd.schema import Section

BUNDLED: dict[str, tuple[type[Section], Callable[[Any], Mechanism]]] = {
    "criteria": (CriteriaOptions, Criteria),
    "compatible": (CompatibleOptions, CompatiblePairs),
    "partners": (PartnerOptions, Partners),
    "deceased": (DeceasedOptions, DeceasedChains),
    "across_groups": (AcrossGroupsOptions, AcrossGroups),
    "absence": (AbsenceOptions, Absence),
    "rematch": (RematchOptions, Rematch),
    "booked_departure": (BookedDepartureOptions, BookedDeparture),
    "failures": (FailureOptions, Failures),
    "recourse": (RecourseOptions, Recourse),
    "whole_chains": (WholeChainOptions, WholeChains),
    "oldest": (AccountingOptions, OldestLeaves),
    "bridge_donors": (BridgeOptions, BridgeDonors),
    "patience": (PatienceOptions, Patience),
}
"""Each mechanism by its name, which keys its random streams. Hooks are called in this order."""


class BundledOptions(
    CriteriaOptions,
    CompatibleOptions,
    PartnerOptions,
    DeceasedOptions,
    AcrossGroupsOptions,
    AbsenceOptions,
    RematchOptions,
    BookedDepartureOptions,
    FailureOptions,
    RecourseOptions,
    WholeChainOptions,
    AccountingOptions,
    BridgeOptions,
    PatienceOptions,
):
    """The options of all the bundled mechanisms."""


def switched_on(options: BundledOptions) -> Iterator[Mechanism]:
    """Yield a new instance of each mechanism that has an option away from its default."""
    for name, (own_options, make) in BUNDLED.items():
        fields = own_options.model_fields
        if any(getattr(options, key) != field.default for key, field in fields.items()):
            mechanism = make(options)
            mechanism.name = name
            yield mechanism
