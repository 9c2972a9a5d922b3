"""The like / dislike / unknown tree of Golbandi, Koren and Lempel (2011).

Each node asks the item whose three groups of users have the least squared error about their own
item means. Nodes grow when an interview first reaches them.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.onboarding.context import Chooser, History, StrategyContext

_SPLITTERS = 200
_JUDGED_ITEMS = 1000
_USERS = 5000
_FEWEST_USERS = 30
# A group's mean for an item is shrunk toward its parent's by this many ratings.
_SHRINKAGE = 20.0
_LIKE, _DISLIKE, _UNKNOWN = range(3)


class _Node:
    """A node of the tree: a group of users, and the best items to split them by."""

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
        """Return the node for a reply. A group that is too small to learn from keeps this node."""
        if (column, branch) not in self._children:
            users = self._users[self._tree.branches[self._users, column] == branch]
            grown = _Node(self._tree, users, self._fit[0]) if len(users) >= _FEWEST_USERS else self
            self._children[column, branch] = grown
        return self._children[column, branch]


class _Tree:
    """The decision tree, with the training ratings from which its nodes grow."""

    def __init__(self, context: StrategyContext) -> None:
        self._brief, popular = context, context.by_popularity
        self._askable = popular[np.isin(popular, context.candidates)]
        self.splitters = self._askable[: max(_SPLITTERS, context.k)]
        judged = np.union1d(popular[:_JUDGED_ITEMS], self.splitters)
        outcomes = context.outcomes(_training_ratings(context, judged))
        self._own_columns = np.searchsorted(judged, self.splitters)
        self.branches = self._branches(outcomes[:, self._own_columns])
        self.present = (~np.isnan(outcomes)).astype(np.float32)
        self.values = np.nan_to_num(outcomes).astype(np.float32)
        self._root = _Node(
            self, np.arange(len(outcomes)), context.offsets[judged].astype(np.float32)
        )

    def _branches(self, outcomes: Floats) -> Positions:
        known = np.where(outcomes >= self._brief.liked_at, _LIKE, _DISLIKE)
        return np.where(np.isnan(outcomes), _UNKNOWN, known)

    def explained(self, errors: Floats, counts: Floats) -> Floats:
        """Return the squared error that each splitter explains, apart from its own ratings."""
        gains = errors**2 / (counts + _SHRINKAGE)
        gains[np.arange(len(gains)), self._own_columns] = 0
        total: Floats = gains.sum(axis=1)
        return total

    def _branches_taken(self, history: History) -> dict[int, int]:
        feedback, answers = history.evidence, dict(history.replies)
        outcomes = self._brief.outcomes(np.array([*answers.values()], float))
        return (
            dict.fromkeys(feedback.passed, _UNKNOWN)
            | dict.fromkeys(feedback.disliked, _DISLIKE)
            | dict.fromkeys(feedback.liked + feedback.favourites, _LIKE)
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


def _training_ratings(context: StrategyContext, positions: Positions) -> Floats:
    """Return the log's ratings or, outside an evaluation, those of simulated users."""
    if context.log is None:
        return context.simulate(positions, _USERS)
    matrix = context.log.matrix
    counts = np.diff(matrix.indptr)
    users = np.flatnonzero(counts > 1)
    if len(users) > _USERS:
        users = np.random.default_rng(context.seed).choice(users, _USERS, replace=False)
    cells = matrix[users][:, positions].tocoo()
    ratings = np.full(cells.shape, np.nan, np.float32)
    ratings[cells.row, cells.col] = cells.data
    return ratings


def tree(context: StrategyContext) -> Chooser:
    return _Tree(context).choose
