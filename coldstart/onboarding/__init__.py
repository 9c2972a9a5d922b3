"""Signing one user up: flows, strategies, interviews and profiles."""

from coldstart.base.imports import on_first_use
from coldstart.onboarding.context import History, Strategy, StrategyContext
from coldstart.onboarding.flow import Screen
from coldstart.onboarding.interview import Interview
from coldstart.onboarding.plan import Question, Questionnaire
from coldstart.onboarding.profile import Pick, Profile
from coldstart.picks.ranker import Pool

# These were released here too. They live a layer above, so they cannot simply be imported.
__getattr__ = on_first_use(__name__, dict.fromkeys(["Model", "load"], "coldstart.model"))

Brief = StrategyContext  # its released name

__all__ = [
    "Brief",
    "History",
    "Interview",
    "Model",
    "Pick",
    "Pool",
    "Profile",
    "Question",
    "Questionnaire",
    "Screen",
    "Strategy",
    "StrategyContext",
    "load",
]
