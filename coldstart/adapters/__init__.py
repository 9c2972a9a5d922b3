"""Models from implicit or Surprise, or from any table of item vectors."""

from coldstart.adapters.factors import from_factors
from coldstart.adapters.implicit import from_implicit
from coldstart.adapters.registration import register
from coldstart.adapters.surprise import from_surprise
from coldstart.base.imports import on_first_use

# `fit` was released here too. It lives a layer above, so it cannot simply be imported.
__getattr__ = on_first_use(__name__, {"fit": "coldstart.fitting"})

__all__ = ["fit", "from_factors", "from_implicit", "from_surprise", "register"]
