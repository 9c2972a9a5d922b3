"""Strategies, questionnaires and interviews."""

from coldstart.base.imports import on_first_use
from coldstart.onboarding.context import Brief, History, Strategy
from coldstart.onboarding.flow import Screen
from coldstart.onboarding.interview import Interview
from coldstart.onboarding.plan import Question, Questionnaire
from coldstart.onboarding.profile import Pick, Profile
from coldstart.picks.ranker import Pool

# These were released here too. They live a layer above, so they cannot simply be imported.
__getattr__ = on_first_use(__name__, dict.fromkeys(["Model", "load"], "coldstart.model"))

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
    "load",
]
