"""Loads the Jinja templates of HTML pages."""

from pathlib import Path

import jinja2


def html_template(path: Path) -> jinja2.Template:
    """Load a template that escapes every value, and fails on a name that is undefined."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(path.parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(path.name)
