"""Strategies, questionnaires and interviews."""

from coldstart.onboarding.interview import Interview, Questionnaire
from coldstart.onboarding.model import Model, load
from coldstart.onboarding.plan import Question
from coldstart.onboarding.profile import Profile
from coldstart.onboarding.protocol import Brief, History, Strategy

__all__ = [
    "Brief",
    "History",
    "Interview",
    "Model",
    "Profile",
    "Question",
    "Questionnaire",
    "Strategy",
    "load",
]
