"""The page's own words: its opening, and the package's messages with the names of its boxes."""

import logging
import re
from collections.abc import Container

import numpy as np

from nbcm_mesa.dashboard.controls import READING, SETTABLE
from nbcm_mesa.errors import InputError, RuleError
from nbcm_mesa.inputs.tracebacks import describe_error, user_line
from nbcm_mesa.mesa_adapter.view import ModelView
from nbcm_mesa.model import NeighborhoodModel
from nbcm_mesa.parameters import PARAMETERS

_BOXES = [PARAMETERS[name] for name in (*SETTABLE, *READING, "nodes")]
_LABELS = {word: f"“{box.label}”" for box in _BOXES for word in (box.name, box.flag)}
# What is quoted is the user's own text, and stays. A name with no _ may be an ordinary word.
_WORDS = re.compile(
    r"(?<!\w)'[^']*'|\"[^\"]*\"|nbcm \w+ --\S+"
    r"|(?<![\w-])--[a-z-]+|(?<![\w./-])[a-z]+(?:_[a-z]+)+(?![\w=]|\.\w)|^[a-z]+(?= must )"
)


def with_boxes(message: str) -> str:
    """Replace the names of arguments and flags in a message by their controls' labels."""
    return _WORDS.sub(lambda found: _LABELS.get(found[0], found[0]), message)


def opening(model: NeighborhoodModel, used: Container[str]) -> str:
    """Tell a newcomer what this model's agents do. `used` has the settings that count in it."""
    space = ModelView(model).space
    held = f"opinions on {space.topics} topics, each" if space.topics > 1 else "an opinion"
    scale = f"from {space.low:g} to {space.high:g}" if space.is_bounded else "without a limit"
    text = f"Each agent is a person with {held} {scale}. People "
    text += (
        "move toward those who seem close" if "epsilon" in used else "sway those whom they reach"
    )
    if "rewire_probability" in used or ("zeta" in used and model.rewiring != "none"):
        text += ", and cut ties to those who seem far"
    if np.any(model.sigma != 1):
        text += ". They judge each other partly by the friends they keep"
    return f"{text}."


def refusal(error: Exception) -> str:
    """Word an exception for the visitor. An unexpected one is also logged."""
    if isinstance(error, InputError):
        return with_boxes(str(error))
    if isinstance(error, RuleError):
        return str(error)
    logging.getLogger(__name__).error("The dashboard met an error.", exc_info=error)
    if place := user_line(error):
        return f"{place}: {describe_error(error)}"
    return f"{type(error).__name__}: {error}. The server's log shows where it happened."
