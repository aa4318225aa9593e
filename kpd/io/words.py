"""Numbers, lists and names as they are written in a sentence."""


def number(value: float, digits: int = 1, signed: bool = False) -> str:
    """Format a number. With `signed`, one that rounds to more than zero gets a plus sign."""
    sign = "+" if signed and round(value, digits) != 0 else ""
    return f"{value:{sign}z,.{digits}f}".replace("-", "−")


def listed(items: list[str], last: str = "and") -> str:
    """Join items as in "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def in_a_sentence(title: str) -> str:
    """Quote a title, so that it can stand in a sentence."""
    return f"“{title}”"
