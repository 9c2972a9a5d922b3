"""A synthetic log of invented films, the same on every call, for trying the product offline."""

from itertools import product

import numpy as np

from coldstart.data.catalogue import Catalogue
from coldstart.data.ratings import Ratings, Scale
from coldstart.data.vocabulary import Vocabulary

_USERS = 1000
_BLOCKBUSTERS = ("Action", "Science fiction")
# For each genre, the first and second halves of its titles.
_WORDS = {
    "Science fiction": (
        "Signal from,Last Shuttle to,The Engines of,Exile on,Dawn over,The Archive of,"
        "Gardens of,Eclipse at,The Cartographer of,Silence on",
        "Kepler Deep,Station Nine,the Ice Moon,Vega Minor,the Outer Ring,New Ceres,"
        "the Glass Planet,Orbit Zero,the Far Relay,Tethys Gate",
    ),
    "Romance": (
        "A Summer in,Letters from,Two Tickets to,Waltzing in,Meet Me in,The Florist of,"
        "One More Night in,Postcards from,A Wedding in,Rain over",
        "Larkhaven,Porto Sereno,Juniper Bay,Saint Amaryl,Willowmere,Bellavita,Rosemoor,"
        "Cape Linnet,Marigold Lane,Old Verano",
    ),
    "Crime": (
        "The Crooked,The Silent,The Seventh,The Borrowed,The Counterfeit,The Midnight,"
        "The Vanishing,The Brass,The Reluctant,The Paper",
        "Alibi,Ledger,Informer,Safecracker,Verdict,Bookmaker,Stakeout,Ransom,Locksmith,Bailiff",
    ),
    "Comedy": (
        "My Uncle's,The Accidental,Operation,The Great,Another Fine,The World's Worst,"
        "Grandma's,The Annual,Our Little,The Emergency",
        "Llama Heist,Pancake Feud,Tuba Recital,Office Safari,Goat Election,Karaoke Cruise,"
        "Pickle Empire,Yoga Mutiny,Caravan Trip,Cheese Summit",
    ),
    "Horror": (
        "Whispers in,Something in,Below,Nobody Leaves,The Thing in,Footsteps in,Locked in,"
        "Teeth in,The Child in,Candles in",
        "the Root Cellar,the Salt Marsh,Ward Thirteen,the Bell Tower,the Old Mill,Harrow House,"
        "the Dry Well,the Pine Barrow,the North Attic,the Flooded Crypt",
    ),
    "Fantasy": (
        "The Crown of,The Dragon of,The Witch of,A Song for,The Gates of,The Heir of,"
        "The Lanterns of,The Oath of,The Ravens of,The Weaver of",
        "Emberfall,Thornwick,the Amber Isles,Greyhollow,Mistral Keep,the Ninth Realm,Frostmere,"
        "Elderglen,the Sunken Court,Ashenvale Tor",
    ),
    "Drama": (
        "The Long,A Quiet,The Last,An Ordinary,The Unfinished,A Distant,The Bitter,"
        "A Borrowed,The Patient,An Honest",
        "Harvest,Apprenticeship,Homecoming,Inheritance,Sonata,Tenancy,Thaw,Crossing,Vigil,Shoreline",
    ),
    "Action": (
        "Iron,Crimson,Terminal,Rogue,Thunder,Cobalt,Savage,Rapid,Granite,Blackout",
        "Convoy,Extraction,Ricochet,Overdrive,Airlift,Barricade,Getaway,Crosswind,Payload,Ambush",
    ),
}


def demo() -> Ratings:
    """Generate the demo log, in which popularity has a long tail and users favour genres."""
    rng = np.random.default_rng(2024)
    films = [
        (f"{start} {end}", genre)
        for genre, (starts, ends) in _WORDS.items()
        for start, end in product(starts.split(","), ends.split(","))
    ]
    films = [films[at] for at in rng.permutation(len(films))]
    count, genres = len(films), list(_WORDS)
    traits = np.eye(len(genres))[[genres.index(genre) for _, genre in films]]
    traits += 0.2 * rng.standard_normal(traits.shape)
    divisiveness = rng.uniform(0.15, 0.85, count)
    quality = 0.4 * rng.standard_normal(count)
    log_odds = -0.5 - 0.95 * np.log(1 + np.arange(count) / 20) + 0.5 * quality
    log_odds += np.where([genre in _BLOCKBUSTERS for _, genre in films], 0.7, -0.5)

    affinity = rng.standard_normal((_USERS, len(genres))) @ traits.T
    activity, generosity = rng.standard_normal((2, _USERS, 1))
    seen = rng.logistic(size=affinity.shape) < log_odds + 1.2 * affinity + 0.6 * activity - 0.5
    stars = 3.0 + quality + divisiveness * affinity + 0.4 * generosity
    stars += rng.normal(0, 0.6, stars.shape)
    users, items = np.nonzero(seen)
    active, users = np.unique(users, return_inverse=True)
    day = 86_400
    joined = 1_700_000_000 + rng.integers(0, 700 * day, len(active))
    return Ratings(
        Vocabulary(active + 1),
        Vocabulary(np.arange(1, count + 1)),
        users.astype(np.int32),
        items.astype(np.int32),
        np.clip(np.round(stars[seen]), 1, 5),
        Scale(1.0, 5.0, 1.0),
        times=joined[users] + np.round(rng.exponential(20 * day, len(users))),
        name="demo (synthetic)",
        catalogue=Catalogue(
            {str(at): title for at, (title, _) in enumerate(films, start=1)},
            {str(at): [genre] for at, (_, genre) in enumerate(films, start=1)},
        ),
    )
