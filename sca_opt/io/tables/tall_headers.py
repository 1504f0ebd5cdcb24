"""Headers that take two rows: groups of columns over their titles, or titles that are wrapped."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import zip_longest
from typing import Any

from sca_opt.io.tables.cells import is_number
from sca_opt.io.tables.grid import Line, cell_at, filled, is_blank, lone_text, text_of, texts_in
from sca_opt.io.tables.headers import (
    exact_key,
    heads_rooms,
    may_be_header,
    may_head_names,
    section_of,
)
from sca_opt.io.tables.units import factor_if_any
from sca_opt.io.tables.vocabulary import CORRIDORS, NOTES, ROOMS, TRIPS


def join_tall_headers(rows: list[Line]) -> dict[int, list[int]]:
    """Merge each two-row header into its second row, in place.

    The first row keeps only the titles of groups of columns. Returns, by the number of the second
    row, the columns whose title was taken from the first.
    """
    joined = {}
    for position in range(1, len(rows)):
        (above, upper), (number, lower) = rows[position - 1 : position + 1]
        if above + 1 < number or above in joined or any(map(is_number, (*lower, *upper))):
            continue
        if lone_text(upper) and not is_blank(upper[0]):  # A title.
            continue
        if sum(map(may_be_header, {*texts_in(upper), *texts_in(lower)})) < 2:
            continue
        both = list(_titles(upper, lower))
        is_combined = any(text_of(both[c]) != text_of(low) for c, low in filled(lower).items())
        is_indented = is_blank(cell_at(lower, min(filled(upper)))) and not lone_text(upper)
        if (is_combined or is_indented) and _is_better(both, upper, lower, is_combined):
            taken = [c for c, top in filled(upper).items() if text_of(top) in text_of(both[c])]
            rows[position - 1] = above, [None if c in taken else t for c, t in enumerate(upper)]
            rows[position], joined[number] = (number, both), taken
    return joined


@lru_cache(maxsize=4096)
def _meaning(text: str) -> str | None:
    keys = (exact_key(text, own) for own in (CORRIDORS, ROOMS, TRIPS) if may_be_header(text))
    return next(filter(None, keys), "name" if may_head_names(text) else None)


def _titles(upper: list[Any], lower: list[Any]) -> Iterator[Any]:
    """Each column's title. It takes in its group's where the two are one phrase."""
    group, counts = "", Counter(texts_in(lower))
    for top, low in zip_longest(upper, lower):
        if is_blank(low):
            group = ""
            yield top
            continue
        group, own = group if is_blank(top) else text_of(top), text_of(low)
        is_a_unit = factor_if_any(_meaning(own) or "", group.strip("()[]"))  # It is applied later.
        phrases = [f"{group} {own}", f"{own} {group}"] if group and not is_a_unit else []
        if own.casefold() == "min" and "max" in map(str.casefold, counts):  # Then it is no unit.
            del phrases[:1]
        if better := [p for p in phrases if _meaning(p)]:
            yield better[0]
        elif phrases and (counts[own] > 1 or (_meaning(group) and not _meaning(own) and top)):
            yield phrases[0]
        else:
            yield low


def _is_better(both: list[Any], upper: list[Any], lower: list[Any], is_combined: bool) -> bool:
    """Whether the two rows together head a table, and name more keys than either does alone."""

    def score(cells: list[Any]) -> int:
        return len(set(map(_meaning, texts_in(cells))) - {None, NOTES})

    texts = texts_in(both)
    says_more = score(both) > max(score(upper), score(lower) - is_combined)
    return says_more and bool(section_of(texts, "") or heads_rooms(texts))
