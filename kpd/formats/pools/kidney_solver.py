"""kidney_solver's `.input` and `.ndds` files, apart or joined."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kpd.formats.cells.source import Source
from kpd.formats.cells.values import arc_lines, number, shown, whole
from kpd.formats.pools.builder import PoolBuilder, check_size
from kpd.people.pool import Pool
from kpd.schema import MAX_PAIRS

_HEAD = re.compile(r"\s*([0-9]{1,9})[ \t]+([0-9]{1,9})[ \t]*$", re.MULTILINE)
_CLOSING = re.compile(r"\n-1[ \t]+-1[ \t]+-1[ \t]*(?=\n)")
_END = ["-1", "-1", "-1"]


class _Block(NamedTuple):
    """The arcs of the pairs, or of the altruists."""

    source: Source
    size: int
    arcs: list[tuple[int, int, int, float]]  # each one's line, source, target and weight


def _add_people(pool: PoolBuilder, size: int, altruists: bool, first: int = 0) -> None:
    for name in map(str, range(first, first + size)):
        pool.add_donor(name, None if altruists else name, {}, key=(altruists, name))


def _read_block(source: Source, lines: Iterator[tuple[int, str]], head: tuple[int, str]) -> _Block:
    line, text = head
    try:
        if len(text.split()) != 2:
            raise ValueError(f"expected a count of vertices and of arcs, not {shown(text)}")
        size, stated = (whole(word, "count") for word in text.split())
        if min(size, stated) < 0:
            raise ValueError("a count is negative")
        check_size(size)
        arcs: list[tuple[int, int, int, float]] = []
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
            ends = whole(cells[0], "source"), whole(cells[1], "target")
            arcs.append((line, *ends, number(cells[2], "weight")))
        raise ValueError("the closing -1 -1 -1 is missing; is the file cut off?")
    except ValueError as error:
        raise source.error(error, f"line {line}") from None


def _first_ids(blocks: list[_Block]) -> list[int]:
    """What each block's ids start at. Where id n appears and 0 does not, only 1 can be meant."""
    firsts: list[int] = []
    for block in blocks:
        ids = {giver for _, giver, _, _ in block.arcs}
        if not firsts:
            ids |= {taker for each in blocks for _, _, taker, _ in each.arcs}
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


def _read_by_line(sources: list[Source]) -> tuple[PoolBuilder, int]:
    """The pool, and how many blocks it had."""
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
    return pool, len(blocks)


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
    pool, blocks = (quick, len(_CLOSING.findall(text))) if quick else _read_by_line(sources)
    if blocks == 1 and (beside := Path(sources[0].name).with_suffix(".ndds")).exists():
        sources[0].warn(f"read with no altruists; give {beside} too if it belongs to this pool")
    return pool.build(sources[0])
