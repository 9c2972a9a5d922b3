"""The like / dislike / unknown tree of Golbandi, Koren and Lempel (2011).

Each node asks the item whose three groups of users have the least squared error about their own
item means. Nodes grow when an interview first reaches them.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.onboarding.context import Brief, Chooser, History

_SPLITTERS = 200
_JUDGED_ITEMS = 1000
_USERS = 5000
_FEWEST_USERS = 30
# A group's mean for an item is shrunk toward its parent's by this many ratings.
_SHRINKAGE = 20.0
_LIKE, _DISLIKE, _UNKNOWN = range(3)


class _Node:
    def __init__(self, tree: "_Tree", users: Positions, parent_means: Floats) -> None:
        self._tree, self._users, self._parent_means = tree, users, parent_means
        self._children: dict[tuple[int, int], _Node] = {}

    @cached_property
    def _fit(self) -> tuple[Floats, Positions]:
        tree = self._tree
        present, values = tree.present[self._users], tree.values[self._users]
        counts = present.sum(axis=0)
        means = (values.sum(axis=0) + _SHRINKAGE * self._parent_means) / (counts + _SHRINKAGE)
        errors = values - present * means
        left_errors = errors.sum(axis=0)
        left_counts = counts
        explained = np.zeros(len(tree.splitters))
        for branch in (_LIKE, _DISLIKE):
            members = (tree.branches[self._users] == branch).T.astype(np.float32)
            group_errors, group_counts = members @ errors, members @ present
            explained += tree.explained(group_errors, group_counts)
            left_errors, left_counts = left_errors - group_errors, left_counts - group_counts
        explained += tree.explained(left_errors, left_counts)
        return means, np.argsort(-explained, kind="stable")

    @property
    def ranking(self) -> Positions:
        """Columns of the splitters, best first."""
        return self._fit[1]

    def child(self, column: int, branch: int) -> "_Node":
        """A group too small to learn from carries on down this node's ranking."""
        if (column, branch) not in self._children:
            users = self._users[self._tree.branches[self._users, column] == branch]
            grown = _Node(self._tree, users, self._fit[0]) if len(users) >= _FEWEST_USERS else self
            self._children[column, branch] = grown
        return self._children[column, branch]


class _Tree:
    def __init__(self, brief: Brief) -> None:
        self._brief, popular = brief, brief.by_popularity
        self._askable = popular[np.isin(popular, brief.candidates)]
        self.splitters = self._askable[: max(_SPLITTERS, brief.k)]
        judged = np.union1d(popular[:_JUDGED_ITEMS], self.splitters)
        outcomes = brief.outcomes(_training_ratings(brief, judged))
        self._own_columns = np.searchsorted(judged, self.splitters)
        self.branches = self._branches(outcomes[:, self._own_columns])
        self.present = (~np.isnan(outcomes)).astype(np.float32)
        self.values = np.nan_to_num(outcomes).astype(np.float32)
        self._root = _Node(self, np.arange(len(outcomes)), brief.offsets[judged].astype(np.float32))

    def _branches(self, outcomes: Floats) -> Positions:
        known = np.where(outcomes >= self._brief.liked_at, _LIKE, _DISLIKE)
        return np.where(np.isnan(outcomes), _UNKNOWN, known)

    def explained(self, errors: Floats, counts: Floats) -> Floats:
        """A splitter explains its own ratings trivially, so they do not count."""
        gains = errors**2 / (counts + _SHRINKAGE)
        gains[np.arange(len(gains)), self._own_columns] = 0
        total: Floats = gains.sum(axis=1)
        return total

    def _branches_taken(self, history: History) -> dict[int, int]:
        said, answers = history.evidence, dict(history.replies)
        outcomes = self._brief.outcomes(np.array([*answers.values()], float))
        return (
            dict.fromkeys(said.passed, _UNKNOWN)
            | dict.fromkeys(said.disliked, _DISLIKE)
            | dict.fromkeys(said.liked + said.favourites, _LIKE)
            | dict(zip(answers, self._branches(outcomes).tolist(), strict=True))
        )

    def choose(self, history: History) -> Iterator[int]:
        taken, node, passed = self._branches_taken(history), self._root, set(history.pending)
        while True:
            column = next((at for at in node.ranking if self.splitters[at] not in passed), None)
            if column is None or self.splitters[column] not in taken:
                break
            passed.add(self.splitters[column])
            node = node.child(column, taken[self.splitters[column]])
        yield from self.splitters[node.ranking]
        yield from self._askable


def _training_ratings(brief: Brief, positions: Positions) -> Floats:
    """A model keeps nobody's ratings, so outside an evaluation simulated users stand in."""
    if brief.log is None:
        return brief.simulate(positions, _USERS)
    matrix = brief.log.matrix
    counts = np.diff(matrix.indptr)
    users = np.flatnonzero(counts > 1)
    if len(users) > _USERS:
        users = np.random.default_rng(brief.seed).choice(users, _USERS, replace=False)
    cells = matrix[users][:, positions].tocoo()
    ratings = np.full(cells.shape, np.nan, np.float32)
    ratings[cells.row, cells.col] = cells.data
    return ratings


def tree(brief: Brief) -> Chooser:
    return _Tree(brief).choose
