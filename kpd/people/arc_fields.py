"""The fields of a simulated round's arcs, each of which is looked up only if it is read."""

from collections.abc import Callable, Iterator, Mapping

from kpd.arrays import Bools, Floats, Ints

ArcField = Callable[[Ints, Ints], Floats]
"""Gives a field of the arcs from these donors to these patients, with NaN where it is unknown.

Both arrays have an entry for each arc, which is that person's number in the run.
"""


class ArcFields(Mapping[str, Floats]):
    """The fields of the arcs from `donors` to `patients`, by name."""

    def __init__(self, look_ups: Mapping[str, ArcField], donors: Ints, patients: Ints) -> None:
        self._look_ups = look_ups
        self._donors = donors
        self._patients = patients
        self._found: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._found:
            self._found[name] = self._look_ups[name](self._donors, self._patients)
        return self._found[name]

    def __contains__(self, name: object) -> bool:
        return name in self._look_ups

    def __iter__(self) -> Iterator[str]:
        return iter(self._look_ups)

    def __len__(self) -> int:
        return len(self._look_ups)


def fields_of_part(fields: Mapping[str, Floats], kept: Bools | Ints) -> Mapping[str, Floats]:
    """Return the fields of the arcs that are `kept`, without looking any up."""
    if isinstance(fields, ArcFields):
        return ArcFields(fields._look_ups, fields._donors[kept], fields._patients[kept])
    return {name: values[kept] for name, values in fields.items()}
