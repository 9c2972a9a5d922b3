"""A host's own numbering of users and items says nothing about them. The logs are synthetic."""

import numpy as np
import pandas as pd
import pytest
import surprise

import coldstart


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("keen", ["user", "item"])
def test_surprises_first_user_or_item_is_kept_however_many_ratings_it_has(keen):
    rng = np.random.default_rng(0)
    pairs = [(0, other) for other in range(300)]
    pairs += [(one, other) for one in range(1, 100) for other in rng.choice(300, 5, replace=False)]
    log = pd.DataFrame(pairs, columns=[keen, "item" if keen == "user" else "user"])
    log = log[["user", "item"]].assign(rating=rng.integers(1, 6, len(log)))
    trainset = surprise.Dataset.load_from_df(log, surprise.Reader()).build_full_trainset()
    model = coldstart.from_surprise(surprise.SVD(4, random_state=0).fit(trainset))
    counts = dict(zip(model.items, model.parameters.log.counts, strict=True))
    assert counts == log.item.value_counts().to_dict()
