"""`examples/embed_catalogue.py` gives each row the vector of its own text."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from coldstart.data import read_catalogue

EXAMPLE = Path(__file__).parents[2] / "examples" / "embed_catalogue.py"
PLAIN = "id,title,shelf\n3,Éa,x\n1,Bbb,y\n2,Cccc,z\n"
FILES = {
    "plain": PLAIN.encode(),
    "ids as floats": "id,title,shelf\n3.0,Éa,x\n1.0,Bbb,y\n,Lost,w\n2.0,Cccc,z\n".encode(),
    "padded ids": PLAIN.replace("\n1,", "\n 1 ,").encode(),
    "semicolons": PLAIN.replace(",", ";").encode("utf-8-sig"),
    "tabs in UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
}


@pytest.mark.filterwarnings("ignore:.*no item id")
@pytest.mark.parametrize("written", FILES)
def test_each_item_gets_the_vector_of_its_own_text(written, tmp_path, monkeypatch):
    with_embeddings = runpy.run_path(str(EXAMPLE))["with_embeddings"]
    # The sentence model has its own test. Here a vector only has to tell which text it is of.
    monkeypatch.setitem(
        with_embeddings.__globals__,
        "embed",
        lambda texts: np.array([[len(text.strip()), 1] for text in texts], np.float32),
    )
    (tmp_path / "items.csv").write_bytes(FILES[written])
    table = with_embeddings(tmp_path / "items.csv")
    assert list(table.shelf) == ["x", "y", "z"]
    table.to_parquet(tmp_path / "items.parquet", index=False)
    vectors = read_catalogue(tmp_path / "items.parquet").embeddings
    lengths = {key: vector[0] / vector[1] for key, vector in vectors.items()}
    assert lengths == pytest.approx({"3": 2, "1": 3, "2": 4})
