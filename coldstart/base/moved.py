"""Where the classes in earlier releases' pickles have gone. A pickle names a class's module."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType

_TRIAL_PARTS = ("checkpoint", "effort", "hooks", "options", "sweep", "trial")
# For each module that has gone, the one that has its classes now.
_MOVED = {
    "coldstart.evaluation.arms": "coldstart.onboarding.arms",
    "coldstart.evaluation.verdicts": __name__,
    **{f"coldstart.evaluation.{at}": f"coldstart.evaluation.running.{at}" for at in _TRIAL_PARTS},
    "coldstart.inference.ranking": __name__,
    "coldstart.model.belief": __name__,
    "coldstart.model.host": "coldstart.inference.host",
    "coldstart.model.parameters": "coldstart.inference.parameters",
    "coldstart.model.ranking": __name__,
    "coldstart.onboarding.model": "coldstart.model",
}


class _Discarded:
    """Stands for an object that is worked out anew from the rest of the pickle."""

    def __new__(cls, *_: object) -> "_Discarded":
        return super().__new__(cls)


Belief = PairedTest = Ranker = Verdict = _Discarded


def keep_old_modules_importable() -> None:
    for old, new in _MOVED.items():
        vars(sys.modules.setdefault(old, ModuleType(old)))["__getattr__"] = partial(_find, new)


def _find(module: str, name: str) -> object:
    if name.startswith("__"):  # tools that look through all modules must not set off imports
        raise AttributeError(name)
    return getattr(import_module(module), name)
