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
    """Read a CSV catalogue, and return its table with one more column."""
    table, catalogue = pd.read_csv(path, dtype=str, keep_default_na=False), read_catalogue(path)
    # coldstart's reader finds the columns, and takes the HTML out of them.
    ids = table[catalogue.guesses["item column"]]
    texts = [
        f"{catalogue.titles.get(key, '')} {catalogue.descriptions.get(key, '')}" for key in ids
    ]
    return table.assign(embedding=list(embed(texts)))


if __name__ == "__main__":
    source, target = sys.argv[1:]
    with_embeddings(source).to_parquet(target, index=False)
