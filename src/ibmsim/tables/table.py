"""A table that has been read, and the checks of its rows that callers share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.tables.cells import counted


@dataclass
class Table:
    """Checked columns, named by role. The index is the row number that the user sees."""

    frame: pd.DataFrame
    place: str
    warnings: list[str] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)
    """Each column's header as the user wrote it."""

    def __contains__(self, role: object) -> bool:
        return role in self.frame.columns

    def at(self, row: int, role: str) -> str:
        """The place of a cell, to start a message."""
        return f"{self.place}, row {row}, column '{self.headers.get(role, role)}'"

    def require_rows(self, n: int, why: str) -> None:
        if (count := len(self.frame)) < n:
            needs = f"has {counted(count, 'usable row')}, and at least {n} {'is' if n == 1 else 'are'} needed"
            raise InputError(
                " ".join([f"{self.place}: {needs} ({why.rstrip('.')}). Add more.", *self.warnings])
            )

    def refuse_repeats(self, roles: Sequence[str], cure: str) -> None:
        """No two rows may be alike in all of these roles. Those that the table lacks are passed over."""
        roles = [role for role in roles if role in self]
        rows = self.frame.index.to_series()
        first = rows.groupby([self.frame[role] for role in roles], dropna=False).transform("first")
        alike = " and ".join(self.headers[role] for role in roles)
        if problems := [
            f"{self.at(row, roles[0])}: repeats the {alike} of row {earlier}. {cure}"
            for row, earlier in first[first != rows].items()
        ]:
            raise InputError(*problems)

    def stand_in(self, role: str, value: object, flag: str) -> None:
        """Give every row an option's value, with a warning if the table says otherwise."""
        if role in self and (self.frame[role].dropna() != value).any():
            self.warnings.append(
                f"{self.place}: {flag} was used in place of the column '{self.headers[role]}', which differs."
            )
        self.frame[role] = value
