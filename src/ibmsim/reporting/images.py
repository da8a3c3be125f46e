"""Figures as files."""

import io
import os
import warnings
from pathlib import Path

import pandas as pd

from ibmsim.errors import InputError
from ibmsim.files import PathLike, check_output, expanded, replacing
from ibmsim.reporting.catalogue import choose
from ibmsim.reporting.plot import on_sheet
from ibmsim.reporting.style import Sheet
from ibmsim.reporting.subject import Source, Subject
from ibmsim.results import Result

# Without a date, the same result gives the same file.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def write_figures(
    source: Source, output: PathLike, *, name: str | None, form: str | None, force: bool
) -> Result:
    """One figure into a file, or into a folder all of them, as `form`."""
    target = expanded(output)
    ending = "" if os.path.isdir(target) else target.suffix.lower().removeprefix(".")  # noqa: PTH112  It never raises.
    if ending and ending not in _METADATA:
        raise InputError(
            f"{output}: is not a .png, .pdf or .svg file. Name one, or a folder for all figures."
        )
    if ending and form not in (None, ending):
        raise InputError(f"--format: is {form}, and {output} is a .{ending} file. Leave --format out.")
    subject, form = Subject(source), ending or form or "png"
    chosen = choose(subject, name)
    paths = {next(iter(chosen)): target} if ending else _in_folder(target, list(chosen), form)
    for path in paths.values():
        check_output(path, force=force)
    rows, notes = [], list(subject.result.warnings)  # A figure does not show them, and may be published.
    for figure, path in paths.items():
        sheet, caption = on_sheet(subject, chosen[figure])
        image, whole = render(sheet, form)
        with replacing(path, force=force) as draft:
            draft.write_bytes(image)
        rows.append({"file": str(path), "caption": caption})
        notes += [f"{path}: the font lacks some letters of your names. Save it as .svg."] * (not whole)
    others = [other for other in chosen if other not in paths]
    findings = [f"Other figures, for --figure: {', '.join(others)}."] * bool(others)
    return Result(
        "plot", subject.result.title, {}, {"files": pd.DataFrame(rows)}, notes, findings, ("files",)
    )


def render(sheet: Sheet, form: str) -> tuple[bytes, bool]:
    """The image, and whether it has all its letters. An SVG file leaves them to the reader's fonts."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        sheet.savefig(image := io.BytesIO(), format=form, metadata=_METADATA[form])
    return image.getvalue(), form == "svg" or not any("Glyph" in str(each.message) for each in caught)


def _in_folder(folder: Path, names: list[str], form: str) -> dict[str, Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: could not be made ({error.strerror}). Choose another folder.") from None
    return {name: folder / f"{name}.{form}" for name in names}
