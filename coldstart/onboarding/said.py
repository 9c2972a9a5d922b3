"""What a user has said, by id."""

from collections.abc import Iterable

from coldstart.base.arrays import Id
from coldstart.inference.evidence import Evidence
from coldstart.inference.parameters import Parameters


class Said:
    """The part of a `Profile` that gives the replies back."""

    def __init__(self, parameters: Parameters, evidence: Evidence) -> None:
        self.parameters, self.evidence = parameters, evidence

    def _ids(self, positions: Iterable[int]) -> list[Id]:
        return [self.parameters.items.ids[at] for at in positions]

    @property
    def answers(self) -> dict[Id, float]:
        """The ratings, by item id."""
        return {self.parameters.items.ids[at]: rating for at, rating in self.evidence.rated()}

    @property
    def skipped(self) -> list[Id]:
        """The items that the user has not seen."""
        return self._ids(at for at, rating in self.evidence.replies if rating is None)

    @property
    def liked(self) -> list[Id]:
        """The items tapped on a grid, or given a thumb up."""
        return self._ids(self.evidence.liked)

    @property
    def disliked(self) -> list[Id]:
        """The items given a thumb down."""
        return self._ids(self.evidence.disliked)

    @property
    def passed(self) -> list[Id]:
        """The items shown on a grid and not tapped."""
        return self._ids(self.evidence.passed)

    @property
    def favourites(self) -> list[Id]:
        """The items named in a search."""
        return self._ids(self.evidence.favourites)

    @property
    def categories(self) -> list[str]:
        """The categories chosen."""
        return [self.parameters.categories.names[at] for at in self.evidence.categories]

    @property
    def positives(self) -> list[Id]:
        """Every item that the user likes: the favourites, the liked, and the well rated."""
        return self._ids(self.evidence.likes(self.parameters.liked_at))
