"""The stages of advice."""

from enum import StrEnum


class Stage(StrEnum):
    """What is being simulated, in the order of the work."""

    FIT = "seeking settings that fit"
    CHECK = "checking the fit"
    LEVERS = "trying each change"
    TOGETHER = "trying the best changes together"
    SIZES = "trying other sizes"
    QUESTIONS = "trying your questions"
    OUTLOOK = "trying the next years"
