"""The keys that say how tables are printed."""

from typing import Annotated

from pydantic import Field

from kpd.schema import Count, Real, Section, key


class Tables(Section):
    digits: Annotated[Count, Field(le=10)] = key(2, "Decimals in the Markdown and LaTeX tables.")
    confidence: Annotated[Real, Field(ge=0.5, lt=1)] = key(0.95, "Coverage of the intervals.")
