"""A strategy prepared for one model, flow and set of limits, and the questions that it gives."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from coldstart.base.arrays import Id, Mask
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.inference.acquisition import Acquisition
from coldstart.inference.evidence import Evidence
from coldstart.inference.user import User
from coldstart.onboarding.constraints import Constraints, InterviewRequest
from coldstart.onboarding.context import Certified, Chooser, History, Strategy, StrategyContext
from coldstart.onboarding.flow import Step
from coldstart.onboarding.grid_growth import GridGrowth

if TYPE_CHECKING:
    import pandas as pd

# Among one user's own categories: a single scary cartoon must not put Horror before a child.
_LEAST_SHARE = 0.05
_WHOLE_NUMBERS = int, np.integer, Integral  # the last alone would do, but is slow to test for


@dataclass(frozen=True)
class Question:
    """One item to ask about.

    Attributes:
        item: Its id.
        title: Its title, or its id as text.
        chance: The probability that the user knows the item and can rate it; on a grid, that they
            tap it.
        gain: The share of the reducible error that asking should remove, after the items before it.
    """

    item: Id
    title: str
    chance: float
    gain: float


class Plan:
    """A strategy prepared for one model, flow and set of limits. All its users share it."""

    def __init__(
        self,
        acquisition: Acquisition,
        strategy: Strategy,
        asked_for: InterviewRequest,
        log: Ratings | None,
    ) -> None:
        scorer, seed = acquisition.scorer, asked_for.seed
        self._scorer, self._acquisition, self._parameters = scorer, acquisition, scorer.parameters
        self.constraints = Constraints(self._parameters, asked_for)
        self._excluded = asked_for.exclude
        self.within = self.constraints.within
        self.flow, self.growth = self.constraints.flow, GridGrowth(scorer, self.constraints)
        if not self._parameters.categories.names:
            self.flow = self.flow.without("categories")
        prepared = (
            strategy(StrategyContext(acquisition, self.constraints, seed, log))
            if self.constraints.k
            else []
        )
        self.adaptive = callable(prepared)
        self.gap = prepared.gap if isinstance(prepared, Certified) else lambda: None
        self._choose: Chooser
        if callable(prepared):
            self._choose = prepared
        else:
            order = prepared if isinstance(prepared, np.ndarray) else list(prepared)
            self._choose = lambda _: order
            if not len(order) and not self.constraints.include and self.constraints.k:
                self.flow = self.flow.without("items")
        # Many users reach a grid by the same replies, and all of them the first.
        self._whole_screen = lru_cache(maxsize=256)(self._fill)

    def screen(self, evidence: Evidence, asked: tuple[int, ...], step: Step) -> tuple[int, ...]:
        """The items, or the categories, for one screen. `asked` count toward the caps."""
        if step.form.shows == "items":
            fill = self._fill if step.form.one_by_one else self._whole_screen
            return fill(evidence, asked, step)
        offered = self._offered_categories if step.form.shows == "categories" else []
        return tuple([at for at in offered if at not in evidence.categories][: step.size])

    @cached_property
    def _offered_categories(self) -> list[int]:
        return self.categories_within(self.within)

    def categories_within(self, within: Mask | None) -> list[int]:
        """List the categories, most liked first, but for those that the limits leave too little."""
        categories = self._parameters.categories
        kept = np.ones(len(self._parameters.items))
        kept[list(self._excluded)] = 0
        shares, least = self._scorer.covariance.means[len(kept) :], 0.0
        if within is not None:
            kept *= within * self._scorer.like_shares
            shares, least = categories.totals(kept), _LEAST_SHARE * kept.sum()
        order = np.argsort(-shares, kind="stable")
        return list(order[categories.totals(kept)[order] > least].tolist())

    def _fill(
        self, evidence: Evidence, asked: tuple[int, ...], step: Step, before: tuple[int, ...] = ()
    ) -> tuple[int, ...]:
        """Choose one screen's items. `before` are items on earlier screens that have no reply."""
        settled = evidence.settled.union(before)
        shown = [at for at in self.constraints.include if at not in settled][: step.size]
        offers: Iterator[int] | None = None
        while len(shown) < step.size:
            pending = (*before, *shown)
            if offers is None or (step.form.question == "rate" and self.adaptive):
                offers = self._checked(History(evidence.replies, pending, evidence, step))
            taken = [*asked, *pending]
            position = next(
                (at for at in offers if at not in settled and self.constraints.permits(at, taken)),
                None,
            )
            if position is None:
                break
            shown.append(position)
        return tuple(shown)

    def _checked(self, history: History) -> Iterator[int]:
        count = len(self.constraints.allowed)
        for position in self._choose(history):
            if not isinstance(position, _WHOLE_NUMBERS) or not 0 <= position < count:
                raise InputError(
                    f"the strategy gave {position!r}, which is not an item position; "
                    "context.positions(ids) turns ids into positions"
                )
            yield int(position)

    def fixed_questions(self) -> list[Question]:
        """The items of every screen, for a user who gives no reply."""
        shown: tuple[int, ...] = ()
        steps: list[Step] = []
        for step in self.flow.showing("items"):
            shown += self._fill(Evidence(), (), step, shown)
            steps += [step] * (len(shown) - len(steps))
        return self.describe(Evidence(), shown, steps)

    def describe(
        self, evidence: Evidence, positions: Sequence[int], steps: Sequence[Step]
    ) -> list[Question]:
        """Describe questions, each with the gain that it adds to those before it."""
        acquisition, parameters = self._acquisition, self._parameters
        user = User(self._scorer, evidence)
        posterior, questions = user.posterior, []
        for position, step in zip(positions, steps, strict=True):
            at, question = np.array([position]), step.form.question
            chance = self._scorer.score(user, at, question)
            gain = acquisition.gains(posterior, at, question)[1]
            item = parameters.items.ids[position]
            questions.append(
                Question(item, parameters.catalogue.title(item), float(chance[0]), float(gain[0]))
            )
            if position != positions[-1]:
                posterior = acquisition.anticipate(posterior, (position,), question)
        return questions


@dataclass(frozen=True)
class Questionnaire:
    """One list of questions for everyone. `Model.questionnaire` makes one.

    Attributes:
        questions: In asking order.
        gap: For `weighted-a-optimal`, how far at most its criterion is from that of the best list,
            as a share of it; otherwise None.
    """

    questions: list[Question]
    gap: float | None = None

    @property
    def items(self) -> list[Id]:
        """The ids, in asking order."""
        return [question.item for question in self.questions]

    def to_frame(self) -> "pd.DataFrame":
        """The questions as a DataFrame with the columns item, title, chance and gain."""
        import pandas as pd

        return pd.DataFrame(
            map(asdict, self.questions), columns=["item", "title", "chance", "gain"]
        )

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False, float_format="{:.1%}".format)
