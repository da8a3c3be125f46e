"""Write what is missing from tests/promises/kept, and change nothing that is there.

Run: python tests/promises/record.py
"""

import json
import lzma
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from promises import interface, stored

import ibmsim

FOLDERS_OF_THIS_MACHINE = (Path(ibmsim.__file__).parents[2], Path.home(), Path(tempfile.gettempdir()))


def keep_interface():
    lines = interface.listed() | interface.offered()
    print(f"{len(lines - interface.listed())} lines added to {interface.LIST.name}")
    interface.LIST.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")


def keep_result(name):
    made = stored.made(name)
    result = ibmsim.summary(made)
    text = json.dumps([result.title, result.provenance, result.to_dict()], default=str)
    if found := [folder for folder in FOLDERS_OF_THIS_MACHINE if f"{folder}/" in text]:
        sys.exit(f"{name}: holds the path {found[0]}, so it is not kept.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "made.h5"
        made.save(path) if isinstance(made, ibmsim.Run) else ibmsim.save(made, path)
        packed = lzma.compress(path.read_bytes())
    stored.values_file(name).write_text(json.dumps(stored.values_of(made), indent=1) + "\n", encoding="utf-8")
    stored.packed_file(name).write_bytes(packed)
    print(f"{name}: {len(packed) / 1000:.0f} kB")


if __name__ == "__main__":
    interface.KEPT.mkdir(exist_ok=True)
    keep_interface()
    for name in stored.SAMPLES:
        if not stored.packed_file(name).exists():
            keep_result(name)
