"""Models from a log, from implicit or Surprise, or from any table of item vectors."""

from coldstart.adapters.factors import from_factors
from coldstart.adapters.implicit import from_implicit
from coldstart.adapters.registration import register
from coldstart.adapters.surprise import from_surprise
from coldstart.adapters.training import fit

__all__ = ["fit", "from_factors", "from_implicit", "from_surprise", "register"]
