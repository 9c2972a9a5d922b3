"""Keeping the pickles of earlier releases loadable, although their classes have moved."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# A pickle names each class's module. For each of today's modules, these are the ones that it has
# replaced. "" stands for objects that are no longer needed.
_REPLACED = {
    "": "evaluation.verdicts inference.ranking model.belief model.ranking "
    "inference.observations.answers inference.observations.plays "
    "inference.observations.ratings inference.observations.seen inference.observations.taps "
    "inference.observations.favourites",
    "arms": "evaluation.arms onboarding.arms",
    "design.selection": "design.result",
    "evaluation.analysis.plan": "evaluation.judging.agenda",
    "evaluation.checkpoint": "evaluation.running.checkpoint",
    "evaluation.options": "evaluation.running.options",
    "evaluation.protocols.effort": "evaluation.effort evaluation.running.effort",
    "evaluation.results": "evaluation.comparison",
    "evaluation.settings": "evaluation.hooks evaluation.trial evaluation.running.hooks "
    "evaluation.running.trial",
    "evaluation.sweep": "evaluation.running.sweep",
    "inference.parameters": "model.host model.parameters",
    "live.outcomes": "evaluation.live_results",
    "live.visitors": "evaluation.judging.visitors",
    "model": "onboarding.browsing onboarding.model",
    "onboarding.adaptive": "onboarding.answerable",
    "onboarding.plan": "onboarding.questionnaire",
    "onboarding.strategies": "onboarding.designs",
    "picks.ranker": "onboarding.pool picks.picker",
    "statistics": "evaluation.statistics",
}
_RENAMED_CLASSES = {"Agenda": "AnalysisPlan", "Picker": "Ranker"}


class _Discarded:
    """Stands in for an object that is rebuilt from the rest of the pickle."""

    def __new__(cls, *_: object) -> "_Discarded":
        return super().__new__(cls)


def register_old_modules() -> None:
    """Make each replaced module importable. Its successor is imported only when it is needed."""
    for new, old_names in _REPLACED.items():
        for old in (f"coldstart.{name}" for name in old_names.split()):
            vars(sys.modules.setdefault(old, ModuleType(old)))["__getattr__"] = partial(_find, new)


def _find(module: str, name: str) -> object:
    if name.startswith("__"):  # tools that look through all modules must not set off imports
        raise AttributeError(name)
    if not module:
        return _Discarded
    return getattr(import_module(f"coldstart.{module}"), _RENAMED_CLASSES.get(name, name))


def renamed(state: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    """Return a dictionary with its keys replaced by those in `names`, in the same order."""
    return {names.get(key, key): value for key, value in state.items()}
