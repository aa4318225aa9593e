"""kidney_solver's `.input` and `.ndds` files, apart or joined."""

import re
from collections.abc import Iterator
from pathlib import Path

from kpd.config.settings import MAX_PAIRS
from kpd.formats.cells.source import Source
from kpd.formats.cells.values import arc_lines, number, shown, whole
from kpd.formats.pools.builder import PoolBuilder, check_size
from kpd.model.people import Pool

_ZERO = re.compile(r"(?m)^\s*(0[ \t]+\S+|\S+[ \t]+0)[ \t]+\S")  # an arc of pair 0
_HEAD = re.compile(r"\s*([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]*$", re.MULTILINE)
_CLOSING = re.compile(r"\n-1[ \t]+-1[ \t]+-1[ \t]*(?=\n)")
_END = ["-1", "-1", "-1"]


def _add_people(pool: PoolBuilder, size: int, altruists: bool) -> None:
    for name in map(str, range(size)):
        pool.add_donor(name, None if altruists else name, {}, key=(altruists, name))


def _read_block(
    source: Source,
    lines: Iterator[tuple[int, str]],
    head: tuple[int, str],
    pool: PoolBuilder,
    altruists: bool,
) -> None:
    line, text = head
    try:
        if len(text.split()) != 2:
            raise ValueError(f"expected a count of vertices and of arcs, not {shown(text)}")
        size, stated = (whole(word, "count") for word in text.split())
        if min(size, stated) < 0:
            raise ValueError("a count is negative")
        check_size(size)
        _add_people(pool, size, altruists)
        for found, (line, text) in enumerate(lines):  # noqa: B007  # `line` places the error
            cells = text.split()
            if cells == _END:
                if found != stated:
                    raise ValueError(f"found {found} arcs, but line {head[0]} promises {stated}")
                return
            if len(cells) != 3:
                raise ValueError(f"expected source, target and weight, not {shown(text)}")
            giver, taker = whole(cells[0], "source"), whole(cells[1], "target")
            if size in (giver, taker) and not altruists and not _ZERO.search(source.text):
                raise ValueError(
                    f"pair {size} is outside 0 to {size - 1}, and there is no pair 0: the ids seem "
                    "to start at 1; take 1 from each"
                )
            if not 0 <= giver < size:
                raise ValueError(f"the source {giver} is outside 0 to {size - 1}")
            if giver == taker and not altruists:
                raise ValueError(f"pair {giver} has an arc to itself")
            pool.add_arc((altruists, str(giver)), str(taker), number(cells[2], "weight"))
        raise ValueError("the closing -1 -1 -1 is missing; is the file cut off?")
    except ValueError as error:
        raise source.error(error, f"line {line}") from None


def _read_whole(text: str) -> PoolBuilder | None:
    """The usual file, all at once. None if anything needs a closer look."""
    *blocks, rest = _CLOSING.split(text)
    if rest.strip() or len(blocks) not in (1, 2):
        return None
    pool = PoolBuilder()
    for altruists, block in zip((False, True), blocks, strict=False):
        if not (head := _HEAD.match(block)):
            return None
        size, stated, before = int(head[1]), int(head[2]), len(pool.donors)
        if before + size > MAX_PAIRS:
            return None
        _add_people(pool, size, altruists)
        if not stated and not block[head.end() :].strip():
            continue
        if not (arcs := arc_lines(block[head.end() :], None)) or len(arcs[0]) != stated:
            return None
        if arcs[0].min() < 0 or (not altruists and (arcs[0] == arcs[1]).any()):
            return None
        if not pool.add_arcs(before + arcs[0], *arcs[1:]):
            return None
    return pool


def read_kidney_solver(sources: list[Source]) -> Pool:
    sources = sorted(sources, key=lambda source: source.suffix == ".ndds")
    if sources[0].suffix == ".ndds":
        raise sources[0].error("this holds only altruists; give the .input file too")
    text = "\n".join(source.text for source in sources) + "\n"
    closed = all(source.text[-99:].split()[-3:] == _END for source in sources)
    quick = _read_whole(text) if closed else None
    pool, blocks = (quick, len(_CLOSING.findall(text))) if quick else (PoolBuilder(), 0)
    for source in () if quick else sources:
        lines = iter(source.lines())
        for head in lines:
            if blocks == 2:
                raise source.error("more follows the pairs and the altruists", f"line {head[0]}")
            _read_block(source, lines, head, pool, altruists=blocks == 1)
            blocks += 1
    if blocks == 1 and (beside := Path(sources[0].name).with_suffix(".ndds")).exists():
        sources[0].warn(f"read with no altruists; give {beside} too if it belongs to this pool")
    return pool.build(sources[0])


def kidney_solver_text(pool: Pool) -> str:
    """Both blocks, joined. The format has no donors, so those of a pair become one."""
    pairs, vertex = len(pool.patients.ids), pool.donor_vertices[pool.arc_donor]
    arcs = dict.fromkeys(zip(vertex, pool.arc_patient, pool.arc_fields["score"], strict=True))
    lines = []
    for first, size in ((0, pairs), (pairs, int((pool.owner < 0).sum()))):
        block = [f"{u - first}\t{v}\t{w:.15g}" for u, v, w in arcs if first <= u < first + size]
        lines += [f"{size}\t{len(block)}", *block, "\t".join(_END)]
    return "\n".join(lines) + "\n"
