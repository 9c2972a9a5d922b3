"""The bodies of requests and replies, from which OpenAPI is written too."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
    StringConstraints,
    create_model,
)

from coldstart.base.arrays import Untyped
from coldstart.base.list_options import LIST_OPTIONS, Option
from coldstart.model import Item as Described
from coldstart.onboarding.grid_growth import MAX_TILES

MAX_REPLIES = 1000
MAX_FAVOURITES = MAX_CATEGORIES = 100
MAX_VISITOR_LENGTH = 200

ItemId = StrictInt | StrictStr | StrictFloat
ArmName = Annotated[str, StringConstraints(min_length=1, max_length=MAX_VISITOR_LENGTH)]
Visitor = Annotated[
    ArmName, BeforeValidator(lambda given: str(given) if type(given) is int else given)
]


class Answer(BaseModel):
    """A rating of one item."""

    model_config = ConfigDict(extra="forbid")

    item: ItemId
    rating: StrictBool | float = Field(
        description="For yes / no questions, 1 or 0, or true or false."
    )


class Replies(BaseModel):
    """All that the user has said so far."""

    model_config = ConfigDict(extra="forbid")

    answers: list[Answer] = Field(default=[], max_length=MAX_REPLIES)
    skipped: list[ItemId] = Field(default=[], max_length=MAX_REPLIES, description="Not seen.")
    liked: list[ItemId] = Field(
        default=[], max_length=MAX_REPLIES, description="Tapped, or a thumb up."
    )
    disliked: list[ItemId] = Field(default=[], max_length=MAX_REPLIES, description="A thumb down.")
    passed: list[ItemId] = Field(
        default=[], max_length=MAX_REPLIES, description="Shown on a grid, and not tapped."
    )
    favourites: list[ItemId] = Field(
        default=[], max_length=MAX_FAVOURITES, description="Named in a search."
    )
    categories: list[StrictStr] = Field(default=[], max_length=MAX_CATEGORIES)
    screens: StrictInt | None = Field(
        default=None, ge=0, description="How many screens are finished."
    )
    shown: list[ItemId] = Field(
        default=[], max_length=MAX_TILES, description="What is on the open screen, in order."
    )
    only_categories: list[StrictStr] | None = Field(
        default=None,
        max_length=MAX_CATEGORIES,
        description="This visitor's own limit: keep to the items in any of these.",
    )
    visitor: Visitor | None = Field(default=None, description="Their id, in a live test.")
    arm: ArmName | None = Field(default=None, description="In place of the visitor's own arm.")
    began_in: ArmName | None = Field(
        default=None,
        description="The `arm` of the first reply. The visitor stays in it while it is served.",
    )
    ignore_unknown: StrictBool = Field(
        default=False, description="Leave out unknown items and categories, and do not refuse them."
    )


class MoreRequest(Replies):
    """The replies, with the taps on the open grid among `liked`."""

    after: ItemId | None = Field(
        default=None, description="Bring tiles like this item. Without it they cover new ground."
    )


class _FilteredReplies(Replies):
    """The replies, and filters that narrow what the operator allows."""

    exclude: list[ItemId] = []
    pool: list[ItemId] | None = Field(default=None, description="The only items to choose from.")
    discovery: StrictFloat | None = Field(
        default=None, ge=0, le=1, description="How far to lean away from bestsellers."
    )


def _field_for(option: Option) -> Untyped:
    kind, (low, high) = StrictInt if option.kind is int else StrictFloat, option.limits
    return kind | None, Field(default=None, ge=low, le=high, description=option.help)


# It also has a field for each of the `ListOptions`, which a type checker cannot follow.
if TYPE_CHECKING:
    RecommendRequest = _FilteredReplies
else:
    RecommendRequest = create_model(
        "RecommendRequest",
        __base__=_FilteredReplies,
        __doc__=_FilteredReplies.__doc__,
        **{name: _field_for(option) for name, option in LIST_OPTIONS.items()},
    )


class Item(BaseModel):
    """An item to show."""

    item: ItemId
    key: str = Field(description="The id as text, which JavaScript cannot round.")
    title: str
    creator: str | None = Field(description="The author or artist.")
    categories: list[str]
    cover: str | None

    @classmethod
    def of(cls, item: Described, /, **more: Untyped) -> Self:
        return cls(**more | vars(item), key=str(item.item))


class Question(Item):
    """An item to rate."""

    chance: float = Field(description="That the user has seen it.")
    gain: float = Field(description="The share of the reducible error that it should remove.")


class Recommendation(Item):
    """One pick, with its reason."""

    score: float = Field(description="The chance of interest times the chance of liking.")
    rating: float | None = Field(description="The rating to expect.")
    reason: str | None = Field(description="Why it was picked, in English.")
    because_of: Item | None = Field(description="The user's own pick that the reason names.")
    category: str | None = Field(description="The category that the reason names.")
    passed: bool = Field(default=False, description="Whether it was passed over on a grid.")


class Screen(BaseModel):
    """One screen of the flow."""

    kind: str = Field(description="rate, thumbs, grid, search or categories.")
    size: int
    number: int = Field(
        description="How many screens come before it. Send this plus 1 as `screens`."
    )
    items: list[Item] = Field(description="A category's `item` is its name. A search has none.")


class NextScreen(BaseModel):
    """The reply of /screen."""

    screen: Screen | None = Field(description="Null once the sign-up is over.")
    arm: str | None = Field(default=None, description="The visitor's, if arms are served.")


class Tiles(BaseModel):
    """The reply of /more."""

    items: list[Item] = Field(description="None of them has been shown before.")


class Matches(BaseModel):
    """The reply of /search."""

    items: list[Item]
    near_miss: bool = Field(
        default=False, description="There, and true, if the items only resemble what was typed."
    )


class Next(BaseModel):
    """The reply of /next."""

    question: Question | None = Field(description="Null once the interview is over.")
    questions: list[Question] = Field(description="The whole screen, if `count` asked for more.")


class Recommendations(BaseModel):
    """The reply of /recommend."""

    recommendations: list[Recommendation]
    vector: list[float] = Field(description="The user in your own recommender's coordinates.")
    bias: float
    model: str = Field(description="The fingerprint of the model that the vector belongs to.")
    fallback_vector: list[float] | None = Field(
        default=None, description="There only if `vector` is all zeros; use it in its place."
    )


class Questions(BaseModel):
    """The reply of /questionnaire."""

    questions: list[Question]


class Scale(BaseModel):
    """The scale of ratings."""

    low: float
    high: float
    step: float | None


class Health(BaseModel):
    """The reply of /health."""

    status: str = "ok"
    name: str
    items: int
    k: int
    implicit: bool
    scale: Scale
    model: str = Field(description="A fingerprint of what is being served.")
    flow: str
    screens: int


class Refusal(BaseModel):
    """The reply to a bad request."""

    detail: str = Field(description="The cause, in words.")


REFUSALS: dict[int | str, dict[str, object]] = {
    400: {"model": Refusal, "description": "The body cannot be read."},
    413: {"model": Refusal, "description": "The body is too large."},
    422: {"model": Refusal, "description": "A field, an item or a rating is wrong."},
}
