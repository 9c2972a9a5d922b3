"""`Model`: the one object that a team's code holds."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property, lru_cache
from typing import Unpack

from coldstart.base.arrays import Id, Ids, Source
from coldstart.base.errors import InputError, check_options
from coldstart.base.files import PathLike
from coldstart.data import Ratings, Scale, read_catalogue
from coldstart.inference import storage
from coldstart.inference.acquisition import Acquisition
from coldstart.inference.parameters import Parameters
from coldstart.onboarding.browsing import Browser
from coldstart.onboarding.browsing import Item as Item
from coldstart.onboarding.flow import Flow
from coldstart.onboarding.interview import Interview
from coldstart.onboarding.plan import Plan
from coldstart.onboarding.profile import Profile
from coldstart.onboarding.protocol import Strategy
from coldstart.onboarding.questionnaire import Questionnaire
from coldstart.onboarding.replies import evidence_of
from coldstart.onboarding.rules import Limits, Request, request
from coldstart.onboarding.strategies import exactly, resolve
from coldstart.training.placement import with_catalogue


class Model(Browser):
    """Item vectors, and who has seen what. It holds no user's ratings and is safe to share.

    `fit`, `load`, `from_surprise`, `from_implicit` and `from_factors` make one. `item in model`
    says whether it knows an id.
    """

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self._acquisition = cache(lambda goal: Acquisition(self._scorer.likelihoods, goal))
        # Planning may take a while, and every user of one questionnaire needs the same plan.
        self._named_plan = lru_cache(maxsize=32)(self._new_plan)

    @property
    def name(self) -> str:
        """That of the log or the host that the model was made from."""
        return self.parameters.name

    @cached_property
    def fingerprint(self) -> str:
        """A short hash that tells this model from any other. Saving and loading keep it."""
        return storage.fingerprint(self.parameters)

    @property
    def scale_known(self) -> bool:
        """False if `scale` had to be assumed, in which case ratings are not held to it."""
        return self.parameters.scale_known

    @property
    def scale(self) -> Scale:
        """The lowest and highest rating, and the step between ratings."""
        return self.parameters.scale

    @property
    def implicit(self) -> bool:
        """Whether the questions are yes / no ones."""
        return self.parameters.implicit

    @property
    def lam(self) -> float:
        """The ridge penalty λ, which is the usual variance of a rating's noise."""
        return self.parameters.lam

    @property
    def pass_weight(self) -> float:
        """How far a tile that was passed over counts as a no, from 0 to 1."""
        return self.parameters.tuning.pass_weight

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What had to be assumed for want of data."""
        return self.parameters.assumptions

    def with_catalogue(self, items: Source, *, add_items: bool | None = None) -> "Model":
        """The same model with titles, categories, covers and authors.

        Args:
            items: A file, a DataFrame or a `Catalogue`. Items that only it has are placed by
                their categories. A user can always find them and reply about them.
            add_items: Whether those items also join `items`, and so the picks. By default they do,
                but not in a model of a host, whose scores would no longer line up with it.

        Returns:
            A new model. This one stays as it is.

        Raises:
            InputError: If it cannot be read, or names none of the model's items.
        """
        catalogue = read_catalogue(items, known=(ids := self.parameters.items)).checked_against(ids)
        listed = self.parameters.host is None if add_items is None else add_items
        return Model(with_catalogue(self.parameters, catalogue, listed))

    def with_pass_weight(self, pass_weight: float) -> "Model":
        """The same model, with another weight for the tiles that a user passes over.

        Args:
            pass_weight: From 0 to 1, as for `fit`.

        Returns:
            A new model. This one stays as it is.

        Raises:
            InputError: If it is out of range.
        """
        return Model(self.parameters.with_pass_weight(pass_weight))

    def questionnaire(
        self,
        k: int | None = None,
        strategy: str | Strategy = "answer-aware",
        exclude: Ids = (),
        *,
        flow: str | None = None,
        goal: str | None = None,
        exact: bool = False,
        time_limit: float = 60.0,
        seed: int = 0,
        **limits: Unpack[Limits],
    ) -> Questionnaire:
        """One list of questions for everyone.

        Args:
            k: How many items to have rated; 10 unless `flow` is given.
            strategy: A name, or your own function. One that adapts gives what it would put on one
                screen.
            exclude: Ids that must not be asked.
            flow: Screens to fill in place of k ratings, such as "grid12x2". Their items come in
                order.
            goal: "ratings" or "ranking", as for `interview`.
            exact: For `weighted-a-optimal`: search on until the list is proven the best.
            time_limit: The most seconds for that. The result's `gap` then says what was proven.
            seed: For a strategy that draws at random.
            **limits: `include`, `pool` and `max_per_category`, as for `interview`.

        Returns:
            The questions in asking order.

        Raises:
            InputError: For an unknown name or id, or limits that cannot all hold.

        Examples:
            >>> import coldstart
            >>> len(coldstart.fit("demo").questionnaire(5, max_per_category=1).items)
            5
        """
        check_options("Model.questionnaire", limits, Limits.__annotations__)
        strategy = exactly(strategy, time_limit) if exact else strategy
        plan = self._plan(
            strategy, request(self.parameters, k, flow, exclude, **limits), goal, seed
        )
        return Questionnaire(plan.fixed_questions(), plan.gap())

    def interview(
        self,
        k: int | None = None,
        exclude: Ids = (),
        *,
        flow: str | None = None,
        goal: str | None = None,
        strategy: str | Strategy = "adaptive",
        known: Mapping[Id, float] | None = None,
        min_gain: float = 0.0,
        seed: int = 0,
        log: Ratings | None = None,
        only_categories: Iterable[str] | None = None,
        **limits: Unpack[Limits],
    ) -> Interview:
        """Start one user's sign-up.

        Args:
            k: How many items to have rated, one at a time; 10 unless `flow` is given.
            exclude: Ids that must not be shown.
            flow: Screens joined by +, each a kind (rate, thumbs, grid, search or categories) and a
                size, with xN to repeat it: "search3+grid12x2".
            goal: What the items are chosen for: "ratings", to predict ratings, or "ranking", for
                the top of the list. By default "ratings" where every screen is `rate`.
            strategy: A name, or your own function.
            known: Ratings that the user has given before. They use up no question.
            min_gain: Leave out a screen that would remove less than this share of the reducible
                error; 0.01 is a sensible value.
            seed: For a strategy that draws at random.
            log: The ratings that the model was fitted on, for a strategy that learns from them, as
                `tree` does.
            only_categories: This user's own limit: the screens and the profile's picks keep to the
                items in any of these. If they are few, the screens get shorter.
            **limits: `include`, ids that are shown first; `pool`, the only others that may be
                shown; and `max_per_category`, one cap for all the screens together, or caps by
                category name.

        Returns:
            An interview with no reply yet.

        Raises:
            InputError: For a bad flow, an unknown name or id, or limits that cannot all hold.

        Examples:
            >>> import coldstart
            >>> interview = coldstart.fit("demo").interview(flow="grid12x2")
            >>> while (screen := interview.next_screen()) is not None:
            ...     interview.pick(screen.items[:2])
            >>> len(interview.profile().liked)
            4
        """
        check_options("Model.interview", limits, Limits.__annotations__)
        if not 0 <= min_gain < 1:
            raise InputError(f"`min_gain` must be at least 0 and below 1, not {min_gain}")
        asked_for = request(
            self.parameters, k, flow, exclude, only_categories=only_categories, **limits
        )
        plan = self._plan(strategy, asked_for, goal, seed, log)
        known_before = evidence_of(self._scorer.likelihoods, known)
        return Interview(self._listed.ranker, plan, known_before, min_gain)

    def fold_in(
        self,
        answers: Mapping[Id, float] | None = None,
        skipped: Ids = (),
        *,
        liked: Ids = (),
        disliked: Ids = (),
        passed: Ids = (),
        favourites: Ids = (),
        categories: Iterable[str] = (),
    ) -> Profile:
        """Estimate a new user's taste from their replies, without refitting anything.

        Args:
            answers: Ratings by item id; for plays and clicks, 1 for yes and 0 for no.
            skipped: Ids of items that the user has not seen.
            liked: Those tapped on a grid or given a thumb up, or the user's history of likes.
            disliked: Those given a thumb down.
            passed: Those shown on a grid and not tapped.
            favourites: Those named unprompted.
            categories: The names of the categories chosen.

        Returns:
            The profile, which predicts ratings, recommends, and gives a vector for your own model.

        Raises:
            InputError: For an unknown item or category, a rating off the scale, or two replies that
                contradict each other.

        Examples:
            >>> import coldstart
            >>> coldstart.fit("demo").fold_in({1: 5}, [2], favourites=[3])
            <Profile from 1 answers and 1 skips, 1 favourites>
        """
        evidence = evidence_of(
            self._scorer.likelihoods,
            answers,
            categories,
            skipped=skipped,
            liked=liked,
            disliked=disliked,
            passed=passed,
            favourites=favourites,
        )
        return Profile(self._listed.ranker, evidence)

    def save(self, path: PathLike) -> None:
        """Write the model to one file, whole or not at all. `load` opens it.

        Args:
            path: Where. A file that is already there is replaced.

        Raises:
            InputError: If an id is neither a number nor text.
            OSError: If the file cannot be written.
        """
        storage.save(self.parameters, path)

    def _plan(
        self,
        strategy: str | Strategy,
        asked_for: Request,
        goal: str | None,
        seed: int,
        log: Ratings | None = None,
    ) -> Plan:
        goal = (asked_for.flow or Flow(())).goal(goal)
        if isinstance(strategy, str) and log is None:
            return self._named_plan(strategy, asked_for, goal, seed)
        return self._new_plan(strategy, asked_for, goal, seed, log)

    def _new_plan(
        self,
        strategy: str | Strategy,
        asked_for: Request,
        goal: str,
        seed: int,
        log: Ratings | None = None,
    ) -> Plan:
        return Plan(self._scorer, self._acquisition(goal), resolve(strategy), asked_for, seed, log)

    def __reduce__(self) -> tuple[object, ...]:
        return Model, (self.parameters,)

    def __repr__(self) -> str:
        parameters = self.parameters
        kind = "yes / no" if parameters.implicit else f"ratings {parameters.scale}"
        return f"<Model of {parameters.name}: {parameters.listed_count:,} items, {kind}>"


def load(path: PathLike) -> Model:
    """Open a file that `Model.save` or `coldstart fit` wrote.

    Args:
        path: The file, of this release or of any earlier one.

    Returns:
        The model. It needs no host library.

    Raises:
        InputError: If the file is damaged, is no model, or is from a later release.
        OSError: If it cannot be read.
    """
    return Model(storage.load(path))
