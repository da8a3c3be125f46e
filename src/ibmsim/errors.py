"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_PROBLEMS_SHOWN = 25


class InputError(ValueError):
    """Input that cannot be used. Each problem starts with its place and ends with its cure."""

    problems: tuple[str, ...]

    def __init__(self, *problems: str) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"  - {problem}" for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if (more := len(self.problems) - len(lines)) > 0:
            lines.append(f"  … and {more} more")
        return "\n".join([f"{len(self.problems)} problems:", *lines])


def suggest(name: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest right one, or else the choice."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    if close := get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    if not by_lower_case:
        return "There are none to choose from."
    names = list(by_lower_case.values())
    return f"Choose from: {', '.join(names[:30])}{', …' if len(names) > 30 else '.'}"
