"""`Model`, the main public class, and `load`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Unpack

from coldstart.base.arrays import Id, Ids, Source
from coldstart.base.errors import InputError, check_count, check_options
from coldstart.base.files import PathLike
from coldstart.data import Ratings, Scale, read_catalogue
from coldstart.data.search import TitleIndex
from coldstart.inference import storage
from coldstart.inference.acquisition import Acquisition
from coldstart.inference.parameters import Parameters
from coldstart.inference.scorer import Scorer
from coldstart.onboarding.constraints import InterviewRequest, Limits, interview_request
from coldstart.onboarding.context import Strategy
from coldstart.onboarding.interview import Interview
from coldstart.onboarding.plan import Plan, Questionnaire
from coldstart.onboarding.profile import Profile
from coldstart.onboarding.replies import evidence_of
from coldstart.onboarding.strategies import exactly, resolve
from coldstart.picks.ranker import Pool, allowed_by
from coldstart.picks.similar import most_similar
from coldstart.training.cold_items import with_catalogue
from coldstart.training.no_log import from_catalogue

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Item:
    """What there is to show of one item.

    Attributes:
        item: Its id.
        title: Its title, or its id as text.
        creator: Its author or artist, or None.
        categories: Perhaps none.
        cover: The address of its picture, or None.
    """

    item: Id
    title: str
    creator: str | None
    categories: list[str]
    cover: str | None


class Matches(list[Item]):
    """What a search found, best first.

    Attributes:
        near_miss: Whether nothing matched as it was typed, so that these only resemble it.
    """

    near_miss = False


class Model:
    """A fitted model, which makes interviews and profiles. It holds no user's ratings.

    `fit`, `load`, `from_surprise`, `from_implicit` and `from_factors` make one. `item in model`
    says whether it knows an id.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self._acquisition = cache(lambda goal: Acquisition(self._scorer, goal))
        # Planning may take a while, and every user of one questionnaire needs the same plan.
        self._named_plan: Callable[..., Plan] = lru_cache(maxsize=32)(self._plan)

    @property
    def name(self) -> str:
        """The name of the log or the host that the model was made from."""
        return self.parameters.name

    @cached_property
    def fingerprint(self) -> str:
        """A short hash that tells this model from any other. Saving and loading keep it."""
        return storage.fingerprint(storage.state_of(self.parameters))

    @property
    def scale_known(self) -> bool:
        """False if `scale` had to be assumed, in which case ratings are not held to it."""
        return self.parameters.rating.scale_known

    @property
    def scale(self) -> Scale:
        """The lowest and highest rating, and the step between ratings."""
        return self.parameters.rating.scale

    @property
    def implicit(self) -> bool:
        """Whether the questions are yes / no ones."""
        return self.parameters.rating.implicit

    @property
    def lam(self) -> float:
        """The ridge penalty λ, which is the usual variance of a rating's noise."""
        return self.parameters.latent.lam

    @property
    def pass_weight(self) -> float:
        """How far a tile that was passed over counts as a no, from 0 to 1."""
        return self.parameters.tuning.pass_weight

    @property
    def half_life(self) -> float | None:
        """The days in which an item's popularity fades by half; None if it does not fade."""
        return self.parameters.log.half_life

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What had to be assumed for want of data."""
        return self.parameters.assumptions

    @property
    def items(self) -> list[Id]:
        """The ids: those of the log or the host, and then any that were added from a catalogue."""
        return list(self.parameters.items.ids[: self.parameters.listed_count])

    @property
    def categories(self) -> list[str]:
        """The names of the catalogue's categories, in alphabetical order."""
        return list(self.parameters.categories.names)

    @property
    def has_titles(self) -> bool:
        """Whether there is anything for `search` to search."""
        return bool(self.parameters.catalogue.titles)

    def __contains__(self, item: Id) -> bool:
        return item in self.parameters.items

    def title(self, item: Id) -> str:
        """The title of an item, or the id as text where there is none.

        Args:
            item: Its id.

        Raises:
            InputError: For an unknown item.
        """
        return self.describe(item).title

    def describe(self, item: Id) -> Item:
        """All that the catalogue says of an item.

        Args:
            item: Its id.

        Raises:
            InputError: For an unknown item.
        """
        vocabulary, catalogue = self.parameters.items, self.parameters.catalogue
        key = str(item := vocabulary.ids[vocabulary.position(item)])
        categories = list(catalogue.categories.get(key, ()))
        return Item(
            item,
            catalogue.title(item),
            catalogue.creators.get(key),
            categories,
            catalogue.covers.get(key),
        )

    def search(
        self,
        query: str,
        n: int = 10,
        *,
        pool: Ids | None = None,
        only_categories: Iterable[str] | None = None,
    ) -> "pd.DataFrame":
        """Find items by title or author, forgiving case, accents, word order and a typo.

        Args:
            query: Whole words, or their beginnings.
            n: The most results.
            pool: The only ids that may be found.
            only_categories: Keep to the items in any of these.

        Returns:
            A DataFrame with the columns `item` and `title`, and `creator` if the catalogue has
            authors or artists. Among equal matches, better-known items come first.

        Raises:
            InputError: If the model has no titles, the query is over 200 characters, or a category
                is unknown.

        Examples:
            >>> import coldstart
            >>> coldstart.fit("demo").search("iron convy", 1).title.tolist()
            ['Iron Convoy']
        """
        import pandas as pd

        found = self.find(query, n, pool=pool, only_categories=only_categories)
        names = ["item", "title", *["creator"] * bool(self.parameters.catalogue.creators)]
        return pd.DataFrame({name: [getattr(item, name) for item in found] for name in names})

    def find(
        self,
        query: str,
        n: int = 10,
        *,
        pool: Ids | None = None,
        only_categories: Iterable[str] | None = None,
    ) -> Matches:
        """What `search` gives, as rows to show to the user, and whether they are a `near_miss`.

        Args:
            query: Whole words, or their beginnings.
            n: The most results.
            pool: The only ids that may be found.
            only_categories: Keep to the items in any of these.

        Raises:
            InputError: As `search` does.
        """
        allowed = allowed_by(self.parameters, (), only_categories)
        if pool is not None:
            pooled = Pool.of(self._scorer, pool).allowed
            allowed = pooled if allowed is None else allowed & pooled
        positions, near_miss = self._title_index.search(query, check_count(n, "n"), allowed)
        found = Matches(map(self.describe, self.parameters.items.ids[positions]))
        found.near_miss = near_miss
        return found

    def similar(self, item: Id, n: int = 10, *, pool: Ids | None = None) -> "pd.DataFrame":
        """The items most like one item, by who chose them and by their categories.

        The fewer people have chosen it, the more the list goes by the items' content.

        Args:
            item: Its id.
            n: How many.
            pool: The only ids to choose from.

        Returns:
            A DataFrame, best first, with the columns `item`, `title` and `score`, from 0 to 1.

        Raises:
            InputError: For an unknown item.

        Examples:
            >>> import coldstart
            >>> model = coldstart.fit("demo")
            >>> item = model.search("whispers old mill").item[0]
            >>> model.similar(item, 1).title.tolist()
            ['Footsteps in the Old Mill']
        """
        import pandas as pd

        position = self.parameters.items.position(item)
        count = min(check_count(n, "n"), len(self.parameters.items))
        positions, scores = most_similar(self._scorer, position, count, self.pool(pool).allowed)
        items = self.parameters.items.ids[positions].tolist()
        titles = list(map(self.parameters.catalogue.title, items))
        return pd.DataFrame({"item": items, "title": titles, "score": scores})

    def pool(
        self,
        items: Ids | None = None,
        exclude: Ids = (),
        only_categories: Iterable[str] | None = None,
    ) -> Pool:
        """Prepare a set of items once, to pass as `pool=` for many users.

        Args:
            items: The ids in it; by default all of `Model.items` that have not left the catalogue.
            exclude: Ids to take out.
            only_categories: Keep to the items in any of these.

        Raises:
            InputError: For an unknown item or category.
        """
        pool = self._listed if items is None else Pool.of(self._scorer, items)
        allowed = allowed_by(self.parameters, exclude, only_categories)
        return pool if allowed is None else pool & Pool(self._scorer, allowed)

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self.parameters)

    @cached_property
    def _listed(self) -> Pool:
        return Pool(self._scorer, self.parameters.listed)

    @cached_property
    def _title_index(self) -> TitleIndex:
        return TitleIndex(
            self.parameters.items, self.parameters.catalogue, self.parameters.popularity.user_counts
        )

    def with_catalogue(
        self, items: Source, *, add_items: bool | None = None, guess_series: bool | None = None
    ) -> "Model":
        """The same model with another catalogue, which is how new items join without a refit.

        Args:
            items: The whole catalogue: a file, a DataFrame or a `Catalogue`. Items that only it has
                take after those most like them in content. A user can always find and name them.
                An item whose title has gone from it is no longer found, shown or picked.
            add_items: Whether those items also join `items`, and so the picks. By default they do,
                but not in a model of a host, whose scores would no longer line up with it.
            guess_series: Whether series are guessed from the titles. By default they are, unless
                that was turned off for this model or for the catalogue.

        Returns:
            A new model. This one stays as it is.

        Raises:
            InputError: If it cannot be read, or names none of the model's items.
        """
        catalogue = read_catalogue(items, known=(ids := self.parameters.items)).checked_against(ids)
        earlier = self.parameters.catalogue
        if guess_series is None:
            guess_series = earlier.guess_series and catalogue.guess_series
        catalogue = replace(catalogue, guess_series=guess_series)
        if self.parameters.has_content_alone:
            refitted = from_catalogue(catalogue, 0, self.parameters.latent.dimensions)
            return Model(refitted.with_pass_weight(self.pass_weight))
        if catalogue.titles:
            titled = (earlier.withdrawn | earlier.titles).items()
            withdrawn = {key: title for key, title in titled if key not in catalogue.titles}
            catalogue = replace(catalogue, withdrawn=withdrawn)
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
        asked_for = interview_request(self.parameters, k, flow, goal, seed, exclude, **limits)
        plan = (self._named_plan if isinstance(strategy, str) else self._plan)(strategy, asked_for)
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
        asked_for = interview_request(
            self.parameters, k, flow, goal, seed, exclude, only_categories, **limits
        )
        is_shared = isinstance(strategy, str) and log is None
        plan = (
            self._named_plan(strategy, asked_for)
            if is_shared
            else self._plan(strategy, asked_for, log)
        )
        known_before = evidence_of(self._scorer, known)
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
            self._scorer,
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
        self, strategy: str | Strategy, asked_for: InterviewRequest, log: Ratings | None = None
    ) -> Plan:
        return Plan(self._acquisition(asked_for.goal), resolve(strategy), asked_for, log)

    def __reduce__(self) -> tuple[object, ...]:
        return Model, (self.parameters,)

    def __repr__(self) -> str:
        parameters = self.parameters
        kind = "yes / no" if parameters.rating.implicit else f"ratings {parameters.rating.scale}"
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
