"""Build the sign-up that teaches a recommender most about a new user."""

from typing import TYPE_CHECKING

from coldstart.base.errors import InputError
from coldstart.base.imports import on_first_use
from coldstart.base.old_pickles import register_old_modules
from coldstart.base.version import __version__ as __version__

if TYPE_CHECKING:
    from coldstart.adapters import from_factors, from_implicit, from_surprise, register, user_row
    from coldstart.data import Ratings, read_ratings
    from coldstart.design import Design, select
    from coldstart.evaluation import compare, evaluate
    from coldstart.fitting import fit
    from coldstart.live.outcomes import outcomes
    from coldstart.model import Model, load
    from coldstart.onboarding import Interview, Profile

__all__ = [
    "Design",
    "InputError",
    "Interview",
    "Model",
    "Profile",
    "Ratings",
    "compare",
    "evaluate",
    "fit",
    "from_factors",
    "from_implicit",
    "from_surprise",
    "load",
    "outcomes",
    "read_ratings",
    "register",
    "select",
    "user_row",
]

# Names load on first use, so that `coldstart --help` never waits for NumPy, pandas or Numba.
_PARTS = {
    "adapters": ("from_factors", "from_implicit", "from_surprise", "register", "user_row"),
    "data": ("Ratings", "read_ratings"),
    "design": ("Design", "select"),
    "evaluation": ("compare", "evaluate", "outcomes"),
    "fitting": ("fit",),
    "model": ("Model", "load"),
    "onboarding": ("Interview", "Profile"),
    "server": (),
}
__getattr__ = on_first_use(
    __name__,
    {name: f"coldstart.{part}" for part, names in _PARTS.items() for name in (part, *names)},
)
register_old_modules()


def __dir__() -> list[str]:
    return list(__all__)
