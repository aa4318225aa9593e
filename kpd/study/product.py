"""One thing that a study publishes."""

from kpd.config.settings import Settings
from kpd.config.study import BUNDLE, Config
from kpd.config.tables import Tables
from kpd.study.specs import Spec

TEMPLATES = {
    f"{page}.md": BUNDLE / "workflow" / "report" / f"{page}.md.j2"
    for page in ("report", "replication", "programmes", "priorities", "method")
}
"""By the file that each makes, in the order of reading."""


class Product(Spec):
    kind: str
    name: str
    outputs: list[str]  # relative to the results folder
    summaries: dict[str, str]
    tables: Tables
    # What only some kinds need:
    settings: Settings | None = None
    policies: list[str] = []  # in the order that gives them their colours
    stems: dict[str, tuple[str, int]] = {}  # of weights files: the experiment and case of each
    published: list[str] = []  # the other products' files
    checks: list[str] = []  # the records of the solver check
    programmes: list[str] = []  # the records of the presets' checks and levers
    caption: str = ""
    template: str = ""  # its digest
    config: Config | None = None

    @property
    def needs(self) -> list[str]:
        return [*self.summaries.values(), *self.checks, *self.programmes]

    @property
    def publisher(self) -> str:
        """The module that writes its files."""
        name = {"publish": self.name, "sweep": "figure"}.get(self.kind, self.kind)
        return f"kpd.study.publishers.{name}"

    @property
    def rule(self) -> str:
        return f"{self.kind}_{self.name}"

    @property
    def receipt(self) -> str:
        """The name of the result that says which spec last made its files."""
        return f"publish/{self.rule}"

    @property
    def category(self) -> str:
        """Its heading in Snakemake's report."""
        if self.kind == "publish":
            return self.name.capitalize()
        return f"{self.kind.capitalize().removesuffix('s')}s"
