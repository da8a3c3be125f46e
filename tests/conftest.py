from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """Public data with known answers. Its licences keep it out of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the reference data are not in {folder}")
    return folder
