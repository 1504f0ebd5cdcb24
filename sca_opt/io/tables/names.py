"""Names that are typed in more than one way, such as Street and street."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from sca_opt.errors import suggestion
from sca_opt.io.tables.ledger import Ledger

# Looking for the nearest name costs a pass over all names, so a badly broken file gets few.
_MOST_SUGGESTIONS = 20


def folded(name: str) -> str:
    """The name without its capitals, full-width letters and repeated spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def names_in_route(text: str) -> set[str]:
    """All that may be a name in a cell such as `east:0.6 | west:0.4`, normalised by `folded`."""
    return {folded(name) for name in (text, *re.split("[|;:=]", text))} - {""}


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


class Spellings:
    """The names of parts, junctions or scenarios, with their variant spellings.

    Names that differ only in case, letter width or spacing are one name, in its commonest spelling.
    Those in `distinct` are known to differ, and are never merged.
    """

    def __init__(
        self, noun: str, names: Iterable[str], ledger: Ledger, distinct: Iterable[str] = ()
    ) -> None:
        self._noun, self._ledger, self._distinct = noun, ledger, set(distinct)
        self._usual: dict[str, str] = {}
        for name, _ in Counter(names).most_common():
            self._usual.setdefault(folded(name), name)
        self._reported: set[str] = set()
        self._suggestions = 0

    def __iter__(self) -> Iterator[str]:
        return iter(self._usual.values())

    def __len__(self) -> int:
        return len(self._usual)

    def has(self, name: str) -> bool:
        """Whether the name is in `distinct`, letter for letter."""
        return name in self._distinct

    def knows(self, name: str) -> bool:
        return folded(name) in self._usual

    def usual(self, name: str, place: Callable[[], str]) -> str:
        """The spelling that the network gets. Each other spelling is warned of once."""
        usual = name if name in self._distinct else self._usual.get(folded(name), name)
        is_visible = usual != name and _composed(usual) != _composed(name)
        if is_visible and name not in self._reported:
            self._reported.add(name)
            self._ledger.warnings.append(
                f"{place()}: '{name}' is read as the {self._noun} '{usual}'; if it is another, "
                "give it a name that differs by more than capitals"
            )
        return usual

    def unknown(self, name: str) -> str:
        """The error message for a name that is not among these, with a suggestion."""
        return f"unknown {self._noun} '{name}'{self.hint(name)}"

    def hint(self, name: str) -> str:
        """A suggestion to append to a message. One number is no slip for another."""
        self._suggestions += 1
        is_worth_it = self._suggestions <= _MOST_SUGGESTIONS
        digits = re.findall(r"[1-9]\d*", name)
        alike = (own for own in self if re.findall(r"[1-9]\d*", own) == digits)
        return suggestion(name, alike) if is_worth_it else ""

    def lookalikes(self) -> Iterator[tuple[str, str]]:
        """Pairs of names that differ only in accents or punctuation, such as Stair 1 and stair-1.

        They are not merged, since L1 and L-1 may be different floors.
        """
        seen: dict[str, str] = {}
        for name in self:
            letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", folded(name)))
            bare = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", letters)
            if seen.setdefault(bare, name) != name:
                yield seen[bare], name
