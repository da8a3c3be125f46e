"""The two tables of a parentage study, checked against each other."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ibmsim.errors import InputError, suggest
from ibmsim.tables.headers import key
from ibmsim.tables.numbers import NO_VALUE
from ibmsim.tables.reader import Column, Table, TableSource, read_table

FEWEST_RECAPTURES = 7
"""Below this, a mark-recapture estimate is biased and its error is unreliable."""

_UNMATCHED = NO_VALUE | {"unknown", "unassigned", "unmatched", "no match"}
_MARKING = ("marked", "caught", "recaptured")


def _optional(role: str, *, count: bool = False, maximum: float = 1e30) -> Column:
    return Column(role, "count" if count else "number", False, minimum=0, maximum=maximum, missing="keep")


_RECRUITS = [
    Column("patch", "text", aliases=("site", "destination")),
    Column("natal_patch", "text", aliases=("natal_site", "source", "origin", "parent_patch"), missing="keep"),
    Column("count", "count", required=False, aliases=("n",), maximum=1e12),
    Column("parent", "text", required=False, aliases=("parent_id", "family"), missing="keep"),
]
_PATCHES = [
    Column("patch", "text", aliases=("site", "name"), unique=True, missing="refuse"),
    Column("recruits_sampled", minimum=0, maximum=1, missing="refuse"),
    _optional("parents_sampled", maximum=1),
    *map(_optional, ("eggs", "lifetime_eggs", "breeders", "eggs_per_breeder")),
    *(_optional(role, count=True) for role in ("parents_genotyped", *_MARKING, "new_breeders")),
    _optional("annual_mortality", maximum=1),
]


@dataclass
class Samples:
    """What was sampled, with every optional column present and NaN where it is unknown."""

    patches: pd.DataFrame
    """Indexed by name. `breeders_cv2` is the squared relative error of `breeders`, and `parents_derived` and
    `eggs_derived` are 1 where those columns rest on it."""
    matches: pd.DataFrame
    """`source`, `destination`, `parent` and `count`, for the recruits whose parent was found."""
    warnings: list[str]


def read_samples(recruits: TableSource, patches: TableSource, columns: Mapping[str, str] | None) -> Samples:
    """Read both tables. A role in `columns` applies to each table that has it."""
    known = {key(column.role): column.role for column in (*_RECRUITS, *_PATCHES)}
    problems = [
        f"--column {role}={header}: there is no role '{role}'. {suggest(role, known.values())}"
        for role, header in (columns or {}).items()
        if key(role) not in known
    ]
    tables = []
    for source, roles, name in ((recruits, _RECRUITS, "recruits"), (patches, _PATCHES, "patches")):
        try:
            tables.append(_read(source, roles, columns or {}, name))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    fish, places = tables
    fish.require_rows(1, "one for each sampled recruit")
    places.require_rows(1, "one for each patch")
    _complete(places)
    matched = _link(fish, places)
    frame = places.frame.set_index("patch")
    frame["sampled"] = fish.frame.groupby("patch")["count"].sum().reindex(frame.index, fill_value=0)
    return Samples(frame, matched, fish.warnings + places.warnings)


def _read(source: TableSource, roles: list[Column], columns: Mapping[str, str], name: str) -> Table:
    own = {key(column.role) for column in roles}
    headers = {role: header for role, header in columns.items() if key(role) in own}
    try:
        return read_table(source, roles, headers=headers, name=name)
    except InputError as error:
        if not any("to use as 'patch'" in problem for problem in error.problems):
            raise
    # Both tables have a patch, and only one may need to be told its header.
    return read_table(
        source, roles, headers={r: h for r, h in headers.items() if key(r) != "patch"}, name=name
    )


def _complete(table: Table) -> None:
    """Fill in breeders from mark-recapture, and from them the share of parents sampled and the eggs."""
    frame = table.frame = table.frame.reindex(columns=[column.role for column in _PATCHES])
    marked, caught, recaptured = (frame[role] for role in _MARKING)
    # Chapman's form of the Lincoln-Petersen estimator, and Seber's variance.
    estimate = (marked + 1) * (caught + 1) / (recaptured + 1) - 1
    variance = (
        (estimate + 1) * (marked - recaptured) * (caught - recaptured) / ((recaptured + 1) * (recaptured + 2))
    )
    estimated = frame["breeders"].isna() & estimate.notna()
    frame["breeders_cv2"] = (variance / estimate**2).where(estimated).fillna(0)
    frame["breeders"] = frame["breeders"].fillna(estimate)
    frame["parents_derived"] = frame["parents_sampled"].isna().astype(float)
    frame["eggs_derived"] = frame["eggs"].isna().astype(float)
    share = (frame["parents_genotyped"] / frame["breeders"]).mask(frame["parents_genotyped"] == 0, 0)
    frame["parents_sampled"] = frame["parents_sampled"].fillna(share.clip(upper=1))
    frame["eggs"] = frame["eggs"].fillna(frame["eggs_per_breeder"] * frame["breeders"])
    if not {"parents_sampled", "parents_genotyped"} & table.headers.keys():
        raise InputError(
            f"{table.place}: has no column 'parents_sampled'. Name it with --column parents_sampled=HEADER, "
            "or give 'parents_genotyped' with 'breeders' or with 'marked', 'caught' and 'recaptured'."
        )
    faults = [
        (
            "recaptured",
            recaptured > np.minimum(marked, caught),
            "is more than were marked or caught. Correct it.",
        ),
        ("parents_genotyped", (share > 1) & ~estimated, "is more than the breeders. Correct one of them."),
        ("parents_sampled", frame["parents_sampled"].isna(), "has no value. Write 0 if none was sampled."),
        *(
            (role, (frame[role] > 0) & (frame[role] < 1e-9), "is too small to be real. Write 0 for none.")
            for role in ("parents_sampled", "recruits_sampled", "eggs", "breeders", "annual_mortality")
        ),
    ]
    if problems := [
        f"{table.at(row, role)}: {why}" for role, rows, why in faults for row in frame.index[rows]
    ]:
        raise InputError(*problems)
    if few := list(frame["patch"][estimated & (recaptured < FEWEST_RECAPTURES)]):
        table.warnings.append(
            f"Fewer than {FEWEST_RECAPTURES} marked fish were recaptured in {list_names(few)}, so what rests "
            "on the number of breeders there is less certain than its interval shows."
        )


def _link(fish: Table, places: Table) -> pd.DataFrame:
    """The matched recruits, once every patch that they name is known to have been sampled."""
    frame, patches = fish.frame, places.frame.set_index("patch")
    if "count" not in fish:
        frame["count"] = 1.0
    natal = frame["natal_patch"]
    frame["natal_patch"] = natal.where(natal.isin(patches.index) | ~natal.str.lower().isin(_UNMATCHED))
    if "NA" in patches.index and (natal == "NA").any():
        fish.warnings.append(
            f"{fish.place}: a natal patch of 'NA' is the patch of that name, not a failed match."
        )
    problems = []
    for role, share in (("patch", "recruits_sampled"), ("natal_patch", "parents_sampled")):
        # A column of numbers with blanks in it is often saved with 3 as 3.0.
        frame[role] = frame[role].where(frame[role].isin(patches.index), frame[role].str.removesuffix(".0"))
        for row, name in frame[role][frame["count"] > 0].dropna().drop_duplicates().items():
            if name not in patches.index:
                cure = suggest(name, patches.index)
                problems.append(f"{fish.at(row, role)}: '{name}' is not a patch of {places.place}. {cure}")
            elif patches[share][name] == 0:
                problems.append(
                    f"{fish.at(row, role)}: '{name}' has 0 for '{share}' in {places.place}. Correct one."
                )
            elif role == "natal_patch" and patches["eggs"][name] == 0:
                problems.append(f"{fish.at(row, role)}: '{name}' has no eggs in {places.place}. Correct one.")
    if problems:
        raise InputError(*problems)
    matched = frame[frame["natal_patch"].notna() & (frame["count"] > 0)]
    matched = matched.reindex(columns=["natal_patch", "patch", "parent", "count"])
    return matched.rename(columns={"natal_patch": "source", "patch": "destination"})


def list_names(names: list[str]) -> str:
    more = f" and {len(names) - 6} more" if len(names) > 6 else ""
    return ", ".join(f"'{name}'" for name in names[:6]) + more
