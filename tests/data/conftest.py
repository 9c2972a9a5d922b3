import pandas as pd
import pytest
from reading_truth import heard

import coldstart


@pytest.fixture
def read(tmp_path):
    """Save a table, some text or some bytes, and give the log with all that was said."""

    def from_file(contents, header=True, **options):
        if isinstance(contents, pd.DataFrame):
            contents = contents.to_csv(index=False, header=header)
        data = contents.encode() if isinstance(contents, str) else contents
        (tmp_path / "export").write_bytes(data)
        return heard(coldstart.read_ratings, tmp_path / "export", **options)

    return from_file
