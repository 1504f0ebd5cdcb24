"""Errors that a user can mend, each with the place and the cause."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. `problems` holds every fault that was found, one sentence each."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class ModelError(InputError):
    """A Pyomo model or hook that cannot be solved as written."""


class SolverError(RuntimeError):
    """The MILP solver failed, so nothing can be concluded from it."""


class InputWarning(UserWarning):
    """Input that was accepted after a stated repair."""


def suggestion(word: object, known: Iterable[str], cutoff: float = 0.55) -> str:
    """Text to append to a message about an unknown word; empty if nothing is near."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(str(word).casefold(), by_folded, n=1, cutoff=cutoff)
    return f"; did you mean '{by_folded[near[0]]}'?" if near else ""
