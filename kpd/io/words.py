"""Numbers, lists and names as they are written in a sentence."""


def number(value: float, digits: int = 1, signed: bool = False) -> str:
    signed = signed and round(value, digits) != 0
    return f"{value:{'+' * signed}z,.{digits}f}".replace("-", "−")


def listed(items: list[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def in_a_sentence(title: str) -> str:
    return f"“{title}”"
