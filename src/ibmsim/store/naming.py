"""The name of a file that is to hold a result."""

from pathlib import Path

from ibmsim.errors import InputError
from ibmsim.files import PathLike, check_output

_OTHER_KINDS = {
    (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".rds"): "ibmsim export {} -o FOLDER writes its tables",
    (".html", ".htm", ".pdf", ".docx"): "ibmsim report {} -o FILE.html makes a page of it",
    (".png", ".svg", ".jpg"): "ibmsim plot {} draws it",
    (".json",): "ibmsim summary {} --json prints it",
    (".toml",): "ibmsim summary {} prints it",
}


def check_stored_output(path: PathLike, *, force: bool) -> Path:
    """As `check_output`, and refuse a name that promises some other kind of file."""
    for suffixes, then in _OTHER_KINDS.items():
        if Path(path).suffix.lower() in suffixes:
            name = Path(path).with_suffix(".h5")
            raise InputError(f"{path}: a result is stored as HDF5. Name it {name}; then {then.format(name)}.")
    return check_output(path, force=force)
