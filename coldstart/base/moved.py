"""Where the classes in earlier releases' pickles have gone. A pickle names a class's module."""

import sys
from types import ModuleType

from coldstart.base.lazy import on_first_use

_HERE = __name__
# For each module that has gone, the module that now has each of its classes.
_MOVED = {
    "coldstart.model.belief": {"Belief": _HERE},
    "coldstart.model.host": {"Host": "coldstart.inference.host"},
    "coldstart.model.parameters": {"Parameters": "coldstart.inference.parameters"},
    "coldstart.model.ranking": {"Ranker": _HERE},
    "coldstart.onboarding.model": {"Model": "coldstart.model", "load": "coldstart.model"},
}


class _Discarded:
    """Stands for an object that is worked out anew from the rest of the pickle."""

    def __new__(cls, *_: object) -> "_Discarded":
        return super().__new__(cls)


Belief = Ranker = _Discarded


def keep_old_modules_importable() -> None:
    for name, homes in _MOVED.items():
        stand_in = sys.modules.setdefault(name, ModuleType(name))
        vars(stand_in)["__getattr__"] = on_first_use(name, homes)
