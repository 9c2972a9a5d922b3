"""The usual spellings of column names."""

import re
import unicodedata
from collections.abc import Sequence

# For each role, groups of names; an earlier group wins over a later one.
_NAMES = {
    "user": (
        "user uid u",
        "customer cust member reviewer rater visitor account client person profile subscriber "
        "reader viewer listener player buyer respondent benutzer nutzer kunde utilisateur usuario",
        "username session",
    ),
    "item": (
        "item iid i",
        "movie film product book joke song track game anime article business beer recipe video "
        "content show course sku stockcode asin parentasin artikel produkt produit producto",
        "isbn artist album place venue imdb",
    ),
    "rating": (
        "rating ratings",
        "score stars star overall rate grade bewertung note valoracion",
        "vote thumb thumbs thumbsup thumbup votedup recommended isrecommended recommend isliked",
        "value r preference liked like label feedback reaction opinion sentiment",
    ),
    "count": (
        "count counts plays playcount listens listencount clicks click clicked views viewcount "
        "purchases quantity qty weight hours playtime interactions confidence",
        "visits checkins hoursplayed minutesplayed msplayed timesplayed watchtime frequency",
    ),
    "event": (
        "event eventtype eventname action actiontype behavior behaviour behaviortype behaviourtype "
        "interaction interactiontype feedbacktype activitytype",
    ),
    "amount": ("eventvalue",),
    "time": (
        "timestamp ratedat ratedon updatedat ts tstamp unixtime unixreviewtime datetime eventtime",
        "date createdat created reviewtime ratingdate daterated when datum fecha",
        "time t",
    ),
    "title": ("title titel titre titulo", "name originaltitle primarytitle"),
    "category": (
        "category categories genre genres",
        "categoryname categorynames genrename genrenames maincategory primarycategory listedin",
        "type department group",
        "typename categorycode",
    ),
    "cover": ("cover coverurl image imageurl poster posterurl", "thumbnail img imageurlm"),
    "creator": (
        "author authors authorname artist artists artistname creator creators",
        "director directors brand developer band performer",
    ),
    "series": ("series seriesname seriestitle franchise saga", "collection collectionname"),
    "part": (
        "seriesposition seriesnumber seriesindex seriesorder numberinseries positioninseries part",
        "partnumber volume volumenumber episode episodenumber instalment installment",
    ),
    "alias": (
        "originaltitle alternativetitle alternativetitles alternatetitle alternatetitles alttitle "
        "alttitles othertitles englishtitle titleenglish originalname alias aliases aka akas "
        "synonyms",
    ),
    "id": ("id",),
}
_RANKS = {
    role: {name: rank for rank, group in enumerate(groups) for name in group.split()}
    for role, groups in _NAMES.items()
}
_ALSO_COMMON_WORDS = {"event", "creator", "series", "part", "alias"}
_ID_AFFIX = re.compile(r"^id|(ids?|no|nr|number|key|code|idx|index|uuid)$")
_OWNER = re.compile(
    r"^(book|movie|film|item|product|track|song|game|anime|article|video|user|review|star|my|your)"
)
# As in overall_rating or rating_value, but not average_rating or rating_count.
_QUALIFIED_RATING = re.compile(
    r"(overall|total|final|given|customer|explicit)(rating|score|stars)|(rating|score)(value|given)"
)
_NESTED = 0.3  # a field inside another loses to one of the same name at the top


def _simplified(name: str) -> str:
    without_units = re.sub(r"\s*[(\[].*[)\]]$|:\w+$", "", name)
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", without_units).lower())


def rank(name: str, role: str) -> float | None:
    """How well a column name fits a role, lower being better; None if it does not."""
    *parents, leaf = name.split(".")
    if not parents or not leaf.isidentifier():
        return _plain_rank(name, role)
    # The rating in item.rating is the item's, not this user's.
    owned = role in ("rating", "count", "time") and _plain_rank(parents[-1], "item") is not None
    # Nor is album.title the title of a track.
    owned |= role == "title" and (_plain_rank(parents[-1], "item") or 0) >= 2
    fits = [] if owned else [_plain_rank(parents[-1] + leaf, role)]
    fits += [] if owned or leaf.lower() in ("id", "name") else [_plain_rank(leaf, role)]
    fits += [_plain_rank(parents[-1], role)] if leaf.lower() == "value" else []
    return min((fit + _NESTED for fit in fits if fit is not None), default=None)


def _plain_rank(name: str, role: str) -> float | None:
    simple, ranks = _simplified(name), _RANKS[role]
    if role in ("user", "item"):
        forms = {_ID_AFFIX.sub("", simple): 0.0, simple.removesuffix("name"): 0.5}
        if simple in ranks:
            return ranks[simple] + 0.25
    else:
        forms = {_OWNER.sub("", simple): 0.5, simple: 0.0}
    if role == "rating" and _QUALIFIED_RATING.fullmatch(simple):
        return 0.75
    return min((ranks[form] + cost for form, cost in forms.items() if form in ranks), default=None)


def is_known(name: str) -> bool:
    """Whether a cell is a column name. One letter alone is as likely to be an id."""
    return len(name) > 1 and any(
        rank(name, role) is not None for role in _RANKS.keys() - _ALSO_COMMON_WORDS
    )


def is_index(name: str) -> bool:
    return bool(re.fullmatch(r"(unnamed: \d+|_*index(_level_\d__)?|row|#)?", name.lower()))


def ends_in_id(name: str) -> bool:
    return bool(re.search(r"(^|[\W_])(?i:id)$|[a-z]I[dD]$", name))


def item_id_fits(names: Sequence[str]) -> list[int]:
    """In a table of items, a plain "id" beats "artist" or "imdb_id", but not "movie_id"."""
    fits = best_fits(names, "item")
    certain = fits and rank(names[fits[0]], "item") in (0, 0.25, 1)
    return fits if certain else best_fits(names, "id") or fits


def best_fits(names: Sequence[str], role: str) -> list[int]:
    """The columns that fit a role best: none, one, or several that fit equally."""
    ranks = {at: fit for at, name in enumerate(names) if (fit := rank(name, role)) is not None}
    return [at for at, fit in ranks.items() if fit == min(ranks.values())]
