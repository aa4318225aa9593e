"""kidney_solver's `.input` and `.ndds` files, apart or joined."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kpd.io.cells.input_file import InputFile
from kpd.io.cells.values import arc_lines, number, shown, whole
from kpd.people.pool import Pool
from kpd.pools.builder import PoolBuilder, check_size
from kpd.schema import MAX_PAIRS

_HEAD = re.compile(r"\s*([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]*$", re.MULTILINE)
_CLOSING = re.compile(r"\n-1[ \t]+-1[ \t]+-1[ \t]*(?=\n)")
_END = ["-1", "-1", "-1"]


class _Arc(NamedTuple):
    line: int
    giver: int
    taker: int
    weight: float


class _Read(NamedTuple):
    pool: PoolBuilder
    has_altruists: bool  # whether the files had their block, even an empty one


class _Block(NamedTuple):
    """The arcs of the pairs, or of the altruists."""

    source: InputFile
    size: int
    arcs: list[_Arc]


def _add_people(pool: PoolBuilder, size: int, altruists: bool, first: int = 0) -> None:
    for name in map(str, range(first, first + size)):
        pool.add_donor(name, None if altruists else name, {}, key=(altruists, name))


def _read_block(
    source: InputFile, lines: Iterator[tuple[int, str]], head: tuple[int, str]
) -> _Block:
    line, text = head
    try:
        if len(text.split()) != 2:
            raise ValueError(f"expected a count of vertices and of arcs, not {shown(text)}")
        size, stated = (whole(word, "count") for word in text.split())
        if min(size, stated) < 0:
            raise ValueError("a count is negative")
        check_size(size)
        arcs: list[_Arc] = []
        for line, text in lines:
            cells = text.split()
            if cells == _END:
                if len(arcs) != stated:
                    raise ValueError(
                        f"found {len(arcs)} arcs, but line {head[0]} promises {stated}"
                    )
                return _Block(source, size, arcs)
            if len(cells) != 3:
                raise ValueError(f"expected source, target and weight, not {shown(text)}")
            giver = whole(cells[0], "source")
            taker = whole(cells[1], "target")
            arcs.append(_Arc(line, giver, taker, number(cells[2], "weight")))
        raise ValueError("the closing -1 -1 -1 is missing; is the file cut off?")
    except ValueError as error:
        raise source.error(error, f"line {line}") from None


def _first_ids(blocks: list[_Block]) -> list[int]:
    """Return each block's first id. That is 1 if the id n appears and 0 does not, or else 0."""
    firsts: list[int] = []
    for block in blocks:
        ids = {arc.giver for arc in block.arcs}
        if not firsts:
            ids |= {arc.taker for each in blocks for arc in each.arcs}
        from_one = 0 not in ids and (block.size in ids or firsts == [1])
        if from_one and block.size in ids:
            who = "altruists" if firsts else "pairs"
            block.source.warn(
                f"the {who} are read as numbered from 1, since {block.size} appears and 0 does not"
            )
        firsts.append(int(from_one))
    return firsts


def _add_block(pool: PoolBuilder, block: _Block, altruists: bool, first: int) -> None:
    line = 1
    try:
        _add_people(pool, block.size, altruists, first)
        for line, giver, taker, weight in block.arcs:  # noqa: B007  # `line` places the error
            if not first <= giver < first + block.size:
                raise ValueError(
                    f"the source {giver} is outside {first} to {first + block.size - 1}"
                )
            if giver == taker and not altruists:
                raise ValueError(f"pair {giver} has an arc to itself")
            pool.add_arc((altruists, str(giver)), str(taker), weight)
    except ValueError as error:
        raise block.source.error(error, f"line {line}") from None


def _read_by_line(sources: list[InputFile]) -> _Read:
    blocks: list[_Block] = []
    for source in sources:
        lines = iter(source.lines())
        for head in lines:
            if len(blocks) == 2:
                raise source.error("more follows the pairs and the altruists", f"line {head[0]}")
            blocks.append(_read_block(source, lines, head))
    pool = PoolBuilder()
    for place, first in enumerate(_first_ids(blocks)):
        _add_block(pool, blocks[place], place == 1, first)
    return _Read(pool, has_altruists=len(blocks) == 2)


def _add_whole_block(pool: PoolBuilder, block: str, altruists: bool) -> bool:
    """Add a block in bulk. Return false if it is irregular, and must be read line by line."""
    head = _HEAD.match(block)
    if not head:
        return False
    size = int(head[1])
    stated = int(head[2])
    first_donor = len(pool.donors)
    if first_donor + size > MAX_PAIRS:
        return False
    _add_people(pool, size, altruists)
    body = block[head.end() :]
    if not stated and not body.strip():
        return True
    arcs = arc_lines(body, None)
    if arcs is None or len(arcs.source) != stated or arcs.source.min() < 0:
        return False
    if not altruists and (arcs.source == arcs.target).any():
        return False
    return pool.add_arcs(first_donor + arcs.source, arcs.target, arcs.weight)


def _read_whole(sources: list[InputFile]) -> _Read | None:
    """Read a regular file in bulk. Return None if it must be read line by line."""
    if any(source.text[-99:].split()[-3:] != _END for source in sources):
        return None
    text = "\n".join(source.text for source in sources) + "\n"
    *blocks, rest = _CLOSING.split(text)
    if rest.strip() or len(blocks) not in (1, 2):
        return None
    pool = PoolBuilder()
    for place, block in enumerate(blocks):
        if not _add_whole_block(pool, block, altruists=place == 1):
            return None
    return _Read(pool, has_altruists=len(blocks) == 2)


def read_kidney_solver(sources: list[InputFile]) -> Pool:
    sources = sorted(sources, key=lambda source: source.suffix == ".ndds")
    if sources[0].suffix == ".ndds":
        raise sources[0].error("this holds only altruists; give the .input file too")
    read = _read_whole(sources) or _read_by_line(sources)
    beside = Path(sources[0].name).with_suffix(".ndds")
    if not read.has_altruists and beside.exists():
        sources[0].warn(f"read with no altruists; give {beside} too if it belongs to this pool")
    return read.pool.build(sources[0])
