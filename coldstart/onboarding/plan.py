"""A strategy prepared for one model, flow and set of limits, and the questions that it gives."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from coldstart.base.arrays import Id
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.inference.acquisition import Acquisition
from coldstart.inference.evidence import Evidence
from coldstart.inference.scorer import Scorer
from coldstart.onboarding.adaptive import Adaptive
from coldstart.onboarding.constraints import Request, Rules
from coldstart.onboarding.context import Brief, Certified, Chooser, History, Strategy
from coldstart.onboarding.flow import Step
from coldstart.onboarding.grid_growth import Growth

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
    def __init__(
        self,
        scorer: Scorer,
        acquisition: Acquisition,
        strategy: Strategy,
        request: Request,
        seed: int,
        log: Ratings | None = None,
    ) -> None:
        self._scorer, self._acquisition, self._parameters = scorer, acquisition, scorer.parameters
        self.rules, self._excluded = Rules(self._parameters, request), request.exclude
        self.flow, self.growth = self.rules.flow, Growth(scorer, self.rules)
        if not self._parameters.categories.names:
            self.flow = self.flow.without("categories")
        prepared = (
            strategy(Brief(scorer, acquisition, self.rules, seed, log)) if self.rules.k else []
        )
        self.adaptive = callable(prepared)
        self.gap = prepared.gap if isinstance(prepared, Certified) else lambda: None
        self._choose: Chooser
        if callable(prepared):
            self._choose = prepared
        else:
            order = prepared if isinstance(prepared, np.ndarray) else list(prepared)
            self._choose = lambda _: order
            if not len(order) and not self.rules.include and self.rules.k:
                self.flow = self.flow.without("items")
        # Many users reach a grid by the same replies, and all of them the first.
        self._whole_screen = lru_cache(maxsize=256)(self._fill)

    def screen(self, evidence: Evidence, asked: tuple[int, ...], step: Step) -> tuple[int, ...]:
        """The items, or the categories, for one screen. `asked` count toward the caps."""
        if step.form.shows == "items":
            fill = self._fill if step.form.one_by_one else self._whole_screen
            return fill(evidence, asked, step)
        offered = self._chips if step.form.shows == "categories" else []
        return tuple([at for at in offered if at not in evidence.categories][: step.size])

    def prepare(self, users: Iterable[Evidence], number: int) -> None:
        """Say who is about to get the screen with this number, which only saves time."""
        if isinstance(self._choose, Adaptive) and number < len(self.flow.steps):
            self._choose.prepare(list(users), self.flow.steps[number])

    @cached_property
    def _chips(self) -> list[int]:
        """The categories, the most liked first, but for those that the limits leave too little."""
        categories, within = self._parameters.categories, self.rules.within
        kept = np.ones(len(self._parameters.items))
        kept[list(self._excluded)] = 0
        shares, least = self._scorer.leanings.shares, 0.0
        if within is not None:
            kept *= within * self._scorer.like_shares
            shares, least = categories.totals(kept), _LEAST_SHARE * kept.sum()
        order = np.argsort(-shares, kind="stable")
        return list(order[categories.totals(kept)[order] > least].tolist())

    def _fill(
        self, evidence: Evidence, asked: tuple[int, ...], step: Step, before: tuple[int, ...] = ()
    ) -> tuple[int, ...]:
        """`before` are items on earlier screens that have had no reply."""
        settled = evidence.settled.union(before)
        shown = [at for at in self.rules.include if at not in settled][: step.size]
        offers: Iterator[int] | None = None
        while len(shown) < step.size:
            pending = (*before, *shown)
            if offers is None or (step.form.question == "rate" and self.adaptive):
                offers = self._checked(History(evidence.replies, pending, evidence, step))
            taken = [*asked, *pending]
            position = next(
                (at for at in offers if at not in settled and self.rules.permits(at, taken)), None
            )
            if position is None:
                break
            shown.append(position)
        return tuple(shown)

    def _checked(self, history: History) -> Iterator[int]:
        count = len(self.rules.allowed)
        for position in self._choose(history):
            if not isinstance(position, _WHOLE_NUMBERS) or not 0 <= position < count:
                raise InputError(
                    f"the strategy gave {position!r}, which is not an item position; "
                    "brief.positions(ids) turns ids into positions"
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
        """Each question's gain is what it adds to those before it. `steps` has its screen."""
        acquisition, parameters = self._acquisition, self._parameters
        posterior, questions = acquisition.likelihoods.posterior(evidence), []
        tastes = self._scorer.tastes([evidence], [posterior])
        for position, step in zip(positions, steps, strict=True):
            at, question = np.array([position]), step.form.question
            (chance,) = self._scorer.probabilities(tastes, at[None], question)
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
    """What `Model.questionnaire` gives.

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
