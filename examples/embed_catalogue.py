"""Add an `embedding` column to a catalogue, with a small public sentence model on the CPU.

    pip install onnxruntime "tokenizers>=1" huggingface-hub
    python examples/embed_catalogue.py products.csv products.parquet
    coldstart fit --items products.parquet -o shop.coldstart

The model, of 90 MB, is downloaded from Hugging Face the first time.
"""

import sys

import numpy as np
import onnxruntime
import pandas as pd
from huggingface_hub import hf_hub_download
from tokenizers import Padding, Tokenizer, Truncation

from coldstart.data import read_catalogue
from coldstart.data.report import Report
from coldstart.data.schema.cells import read_ids
from coldstart.data.tables.formats import read_table
from coldstart.data.tables.options import Format, ReaderHints

MODEL = "Xenova/all-MiniLM-L6-v2"
MOST_TOKENS, BATCH = 128, 32


def embed(texts: list[str]) -> np.ndarray:
    """Return one vector for each text: the mean of the model's vectors for its tokens."""
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.truncation, tokenizer.padding = Truncation(MOST_TOKENS), Padding()
    compiled = tokenizer.compile()
    encoder = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"))
    vectors = []
    for start in range(0, len(texts), BATCH):
        encoded = compiled.encode_batch(texts[start : start + BATCH])
        ids = np.array([text.ids for text in encoded])
        mask = np.array([text.attention_mask for text in encoded])
        inputs = {"input_ids": ids, "attention_mask": mask, "token_type_ids": 0 * ids}
        tokens = encoder.run(None, inputs)[0]
        vectors.append((tokens * mask[..., None]).sum(axis=1) / mask.sum(axis=1, keepdims=True))
    return np.vstack(vectors).astype(np.float32)


def with_embeddings(path: str) -> pd.DataFrame:
    """Read a catalogue, and return its table with one more column."""
    # coldstart's reader finds the columns, and takes the HTML out of them.
    catalogue = read_catalogue(path)
    read = read_table(path, Format(), Report(), ReaderHints(spaces=False, stray_commas=True))
    labels = [read.label(at) for at in range(len(read.columns))]
    columns = {label: read.cells(at, slice(None)) for at, label in enumerate(labels)}
    # The ids must be written as the catalogue has them: 7, where the file may say 7.0.
    id_column = catalogue.guesses["item column"]
    vocabulary, positions = read_ids(read, labels.index(id_column), Report())
    ids = [str(vocabulary.ids[at]) for at in positions if at >= 0]
    table = pd.DataFrame(columns)[positions >= 0].assign(**{id_column: ids})
    texts = [
        f"{catalogue.titles.get(key, '')} {catalogue.descriptions.get(key, '')}" for key in ids
    ]
    return table.assign(embedding=list(embed(texts)))


if __name__ == "__main__":
    source, target = sys.argv[1:]
    with_embeddings(source).to_parquet(target, index=False)
