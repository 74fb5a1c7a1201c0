"""Every argument of the models, once: for Python, the command line, studies and the dashboard.

To add one, give it a record in `GROUPS`. Its keyword, attribute, flag, study key, control, help
and place in a saved run follow from that. This module imports nothing heavy, so that `nbcm --help`
answers at once.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nbcm_mesa.errors import InputError, unknown

DEFAULT_AGENTS = 50
HISTORY_MB, LEAN_HISTORY_MB = 128, 1
LARGEST = 1e15  # keeps counts inside 64 bits, and products of weights finite
UNIT_SCALE, UNBOUNDED, MOST_TOPICS = (0.0, 1.0), "unbounded", 32
_OF_FIRST_RELEASE = frozenset(
    "network n_agents edge_weight opinions nodes opinion_range opinion_map stubborn "  # noqa: SIM905
    "stubborn_opinions sigma epsilon zeta rho weight activity rewiring discordance include_self "
    "noise max_steps tolerance patience measures record_every cluster_gap history_mb "
    "network_format header tie_column delimiter sheet encoding node_key agent_class "
    "scheduler_class distance compromise model_reporters agent_reporters rng seed".split()
)
# The model has members of its own under the first names. The others may be a user's attributes.
_NO_ATTRIBUTES = frozenset(
    {"n_agents", "opinions", "distance", "compromise", "rng", "seed"}
    | {"stubborn_agents", "compile", "ends", "missing", "drop_missing", "within"}
)
# Where the model fills in a default.
_READ_TYPES = {
    "record_every": "int",
    "history_mb": "float",
    "agent_class": "type[OpinionAgent]",
    "scheduler_class": "type[EdgeActivation]",
}


@dataclass(frozen=True)
class Parameter:
    """The record of one argument."""

    name: str
    default: Any
    kind: type | None  # its plain form, as a flag or study file gives it; None if it has none
    label: str  # for controls and axes
    help: str
    symbol: str = ""
    low: float = 0
    high: float = LARGEST
    above_low: bool = False  # the range leaves out `low` itself
    choices: tuple[str, ...] = ()
    per_agent: bool = False  # may also be one value per agent, a column or a distribution
    live: bool = False  # may be set on a running model
    annotation: str = ""  # for type checkers, where Python may give more than the plain form
    is_distance: bool = False  # `high` is the diameter of the opinion space: see `within`

    @property
    def is_shadowable(self) -> bool:
        """Whether it is newer than the first release, so that a user's own of that name wins."""
        return self.name not in _OF_FIRST_RELEASE

    @property
    def is_attribute(self) -> bool:
        """Whether a model has it as an attribute, which reads the argument as it was given."""
        return self.name not in _NO_ATTRIBUTES

    @property
    def given_type(self) -> str:
        """The annotation of its keyword."""
        plain = "PerAgent" if self.per_agent else getattr(self.kind, "__name__", "")
        return (self.annotation or plain) + " | None" * (self.default is None)

    @property
    def read_type(self) -> str:
        """The annotation of its attribute."""
        return "Any" if self.per_agent else _READ_TYPES.get(self.name, self.given_type)

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def range(self) -> str:
        if self.low < -LARGEST:
            return "finite"
        if self.high < LARGEST:
            return f"between {self.low:g} and {self.high:g}"
        return f"above {self.low:g}" if self.above_low else f"at least {self.low:g}"

    def within(self, diameter: float) -> "Parameter":
        """This record as it holds in an opinion space whose largest distance is `diameter`."""
        if not self.is_distance or diameter == self.high:
            return self
        return dataclasses.replace(self, high=min(diameter, LARGEST))

    def allows(self, value: Any) -> Any:
        """Whether a number, or each of an array's, is in range. NaN never is."""
        return (value > self.low if self.above_low else value >= self.low) & (value <= self.high)

    def check(self, value: object) -> Any:
        """The value in its proper type. Networks and per-agent values are checked when built."""
        if value is None and self.default is None:
            return None
        if self.name == "scale":
            return _checked_scale(value)
        if "true" in self.choices and str(value).lower() in ("true", "false"):
            return str(value).lower() == "true"
        if self.choices and not (isinstance(value, str) and value in self.choices):
            raise unknown(self.name, value, self.choices)
        if self.kind is bool:
            if str(value) not in ("True", "False"):
                raise InputError(f"{self.name} must be True or False, not {value!r}.")
            return str(value) == "True"
        if self.kind not in (int, float):
            return value
        number = as_number(value)
        if number is None and self.per_agent and value is not None:
            return value
        if number is None or not self.allows(number) or (self.kind is int and number % 1):
            noun = "a whole number" if self.kind is int else "a number"
            is_huge = number is not None and number > LARGEST
            limit = f" and at most {LARGEST:g}" if is_huge and self.high >= LARGEST else ""
            shown = repr(value) if number is None else value
            raise InputError(f"{self.name} must be {noun} {self.range}{limit}, not {shown}.")
        return self.kind(number)


def as_number(value: Any) -> float | None:
    """A number, or the text of one, as a float. None for anything else, True and False too."""
    if getattr(value, "ndim", 0) or str(type(value).__name__).startswith("bool"):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return None


def _checked_scale(value: object) -> tuple[float, float] | str:
    """The two ends of a scale, from a pair or a text such as "1,7"; or UNBOUNDED."""
    if isinstance(value, str) and value.strip() == UNBOUNDED:
        return UNBOUNDED
    ends = [as_number(x) for x in listed(value.strip("()[] ") if isinstance(value, str) else value)]
    low, high = ends if len(ends) == 2 else (None, None)
    if low is None or high is None or not (abs(low) < LARGEST and abs(high) < LARGEST):
        raise InputError(f"scale must be two numbers, like 1,7, or {UNBOUNDED!r}, not {value!r}.")
    if low >= high:
        raise InputError(
            f"scale must go from a lower end to a higher one, not from {low:g} to {high:g}. For "
            "data that run the other way, reverse the ends of opinion_range."
        )
    return low + 0.0, high + 0.0


def diameter_of(arguments: Mapping[str, object]) -> float:
    """The largest distance in the opinion space that these arguments give, or leave at default."""
    if arguments.keys().isdisjoint(OF_THE_SPACE):
        return 1.0
    topics, metric, scale = (
        PARAMETERS[name].check(arguments.get(name, _DEFAULTS[name])) for name in OF_THE_SPACE
    )
    if scale == UNBOUNDED:
        return math.inf
    diagonals = {"euclidean": math.sqrt(topics), "manhattan": topics, "chebyshev": 1}
    return (scale[1] - scale[0]) * diagonals[metric]


def _trait(name: str, default: float, label: str, symbol: str, text: str) -> Parameter:
    high = LARGEST if name == "weight" else 1
    record = Parameter(
        name, default, float, label, text, symbol, high=high, per_agent=True, live=True
    )
    return dataclasses.replace(record, is_distance=name in ("epsilon", "zeta"))


def _text(name: str, label: str, text: str, annotation: str = "") -> Parameter:
    return Parameter(name, None, str, label, text, annotation=annotation)


def _python(name: str, text: str, annotation: str) -> Parameter:
    return Parameter(name, None, None, name, text, annotation=annotation)


# fmt: off
GROUPS = {
    "Network": (
        Parameter(
            "network", "er:p=0.3", str, "Network",
            "A network file, or a name: er:p=0.3, er:degree=10, holme_kim:m=5,p=0.3, "
            "nws:k=6,p=0.3, ba:m=3, sbm:p_in=0.3,p_out=0.03, complete, mixed, follows:count=200, "
            "karate, les_miserables, florentine.",
            annotation="object"),
        Parameter(
            "n_agents", None, int, "Agents",
            f"How many agents a generated network has ({DEFAULT_AGENTS} if not given).", "N",
            low=1),
        Parameter(
            "direction", "none", str, "Direction",
            "What an arrow from a to b means: that a follows b, and so listens, or that a "
            "influences b. With none, ties go both ways.",
            choices=("none", "follows", "influences")),
        _text("edge_weight", "Edge weight",
              "The tie attribute that weights each neighbor in the neighborhood opinion."),
    ),
    "Opinions": (
        Parameter(
            "opinions", "uniform", str, "Starting opinions",
            "The starting opinions: uniform, normal:mean=0.5,sd=0.2, bimodal or beta:a=2,b=5, "
            "drawn from 0 to 1 and stretched to the scale; or column:NAME for a node attribute or "
            "a column of the node table. Several topics take column:NAME,NAME.",
            annotation="PerAgent"),
        Parameter(
            "topics", 1, int, "Topics",
            "How many numbers an opinion has. Whoever listens moves on all of them.", "K",
            low=1, high=MOST_TOPICS),
        Parameter(
            "metric", "euclidean", str, "Metric",
            "How the differences on several topics make one distance: as a straight line "
            "(euclidean), by their sum (manhattan), or by the largest (chebyshev).",
            choices=("euclidean", "manhattan", "chebyshev")),
        Parameter(
            "scale", UNIT_SCALE, str, "Scale",
            "The two ends of every topic, such as 1,7, or unbounded. Distances and bounds are in "
            "its units.",
            annotation='tuple[float, float] | Sequence[float] | str'),
        _text("nodes", "Node table", "A table with one row per agent, joined to the network.",
              "File | pd.DataFrame"),
        _text("opinion_range", "Opinion scale",
              "The two ends of the scale that your data are on, such as 1 7. They are mapped onto "
              "the model's.",
              "str | Sequence[float]"),
        _text("opinion_map", "Opinion categories",
              "The number that each category stands for, such as l=0,n=0.5,c=1.",
              "str | Mapping[Any, float]"),
        Parameter(
            "stubborn", 0.0, float, "Stubborn share",
            "The share of agents, picked at random, who never change their opinion.", high=1),
        _text("stubborn_agents", "Stubborn agents",
              "More stubborn agents: labels such as Ann,Bob, a yes-or-no column:NAME, or "
              "column:NAME=VALUE.",
              "str | Iterable[Hashable]"),
        _text("stubborn_opinions", "Stubborn opinions",
              "What the stubborn agents hold, in equal parts, such as 0,1. If not given, they "
              "keep their starting opinions. On two topics, 0,1;1,0 gives two opinions.",
              "str | float | Sequence[float] | Sequence[Sequence[float]]"),
    ),
    "Rules": (
        _trait("sigma", 0.5, "Weight of the other's own view", "σ",
               "What you judge someone by: at 1 their own opinion (the classic model), at 0 the "
               "mean opinion of their friends."),
        _trait("epsilon", 0.1, "Confidence bound", "ε",
               "Open-mindedness: you listen to those who seem closer than this."),
        _trait("zeta", 0.2, "Discordance threshold", "ζ",
               "Tolerance: you would cut a tie to those who seem farther than this."),
        _trait("rho", 0.3, "Size of a compromise", "ρ",
               "The share of the difference by which you move when you listen."),
        _trait("weight", 1.0, "Node weight", "w",
               "How much an agent counts in the mean opinion of a circle of friends."),
        Parameter(
            "activity", 0.2, float, "Activity",
            "Ties drawn in each tick, per agent.", "n", above_low=True, live=True),
        Parameter(
            "meetings", "ties", str, "Meetings",
            "How a tick draws who meets: distinct ties, independent ties that may repeat, or "
            "agents, each with one of its neighbors.",
            choices=("ties", "independent", "agents")),
        Parameter(
            "bound", "strict", str, "At the bound",
            "Whether someone at exactly the confidence bound is heard (inclusive) or not.",
            choices=("strict", "inclusive")),
        Parameter(
            "rewiring", "homophilic", str, "Rewiring",
            "Who gets a cut tie: more likely the like-minded (homophilic), or anyone (random). "
            "With none, the network is static.",
            choices=("homophilic", "random", "none"), live=True),
        Parameter(
            "discordance", "both", str, "Who must object",
            "Whether both ends must find the other too far for a tie to be cut, or either.",
            choices=("both", "either"), live=True),
        Parameter(
            "include_self", False, bool, "Count oneself",
            "NHK only: an agent counts itself among those it hears.", live=True),
        Parameter(
            "noise", 0.0, float, "Noise",
            "Each agent's chance, in each tick, of taking a fresh random opinion.",
            high=1, live=True),
    ),
    "Stopping": (
        Parameter(
            "max_steps", 2000, int, "Most ticks",
            "The run ends after this many ticks at the latest.", live=True),
        Parameter(
            "tolerance", 1e-3, float, "Tolerance",
            "A tick is calm if no opinion changes by more than this.", live=True),
        Parameter(
            "patience", 200, int, "Patience",
            "The run has converged, and ends, after this many calm ticks in a row. With 0 it "
            "never ends early.", live=True),
    ),
    "Experiments": (
        _text("interventions", "Interventions",
              "Values to set after certain ticks, such as 500:epsilon=0.3,zeta=0.4;1000:noise=0.1. "
              "In Python, also {500: {'epsilon': 0.3}, 1000: a function of the model}.",
              "str | Mapping[int, object]"),
    ),
    "Recording": (
        Parameter(
            "measures", "all", str, "Measures",
            "Which measures are recorded over time: all, none, or names such as "
            "clusters,dispersion.",
            annotation="str | Sequence[str]"),
        Parameter(
            "record_every", None, int, "Ticks between records",
            "Ticks between two records. If not given: 1, and more for large networks.", low=1),
        Parameter(
            "cluster_gap", None, float, "Cluster gap",
            "The gap in opinion that parts two clusters. If not given: the confidence bound.",
            high=1, live=True, is_distance=True),
        Parameter(
            "camp_share", 0.05, float, "Smallest camp",
            "The share of all agents that a group needs to count as a camp.",
            high=1, above_low=True),
        Parameter(
            "history_mb", None, float, "History budget",
            "Megabytes for the opinion history; past them, fewer ticks are kept. If not given: "
            f"{HISTORY_MB}, or {LEAN_HISTORY_MB} where no measures are recorded."),
    ),
    "Speed": (
        Parameter(
            "compile", "auto", str, "Compile",
            "Whether ticks run as machine code, which gives the same run faster. With auto, they "
            "do once that pays. With true, a rule that cannot be compiled is an error.",
            choices=("auto", "true", "false"),
            annotation='bool | Literal["auto"]'),
    ),
    "Python only": (
        _python("agent_class", "A subclass of OpinionAgent.",
              "type[OpinionAgent]"),
        _python("scheduler_class", "A subclass of EdgeActivation.",
              "type[EdgeActivation]"),
        _python("distance", "A function of (own, other, neighborhood, sigma).",
              "Callable[..., float]"),
        _python("compromise", "A function of (own, other, rho) that gives the new opinion.",
              "Callable[..., object]"),
        _python("model_reporters", "More columns for the data collector, as Mesa takes them.",
              "Reporters"),
        _python("agent_reporters", "Agent columns, as Mesa takes them or as 'opinion,epsilon'.",
              "Reporters | str | Sequence[str]"),
        _python("rng", "The seed: a whole number. If not given, a fresh one.",
              "int | np.integer | np.random.Generator"),
        _python("seed", "Another name for rng.",
              "int | np.integer"),
    ),
    "Reading files": (
        _text("network_format", "File format",
              "Where it is unclear: edgelist, matrix, nominations, two-mode and others."),
        _text("ends", "End columns",
              "The two columns of people, by name or number, such as 2,3.",
              "str | Sequence[str | int]"),
        _text("within", "Ids within",
              "The column, such as class, in which ids start again; or none.",
              "str | int"),
        _text("missing", "Missing codes",
              "The codes for no answer, such as 9,-9,NA, or none.",
              "str | float | Sequence[str | float]"),
        _text("header", "Header row", "Whether the network file has a header row: yes or no.",
              "bool | str"),
        _text("tie_column", "Tie column",
              "The column that says whether there is a tie (0 means no), or none.",
              "str | int"),
        _text("delimiter", "Delimiter", "What separates the network file's columns."),
        _text("sheet", "Sheet", "The workbook's sheet, or the Pajek project's network.",
              "str | int"),
        _text("encoding", "Encoding", "The files' text encoding, such as cp1252."),
        _text("node_key", "Label column",
              "The node table's column of labels, or none for rows in node order."),
        Parameter(
            "drop_missing", False, bool, "Drop missing",
            "Leave out the people who have no value in the column of opinions."),
    ),
}
# fmt: on
PARAMETERS = {parameter.name: parameter for group in GROUPS.values() for parameter in group}
READING_OPTIONS = tuple(parameter.name for parameter in GROUPS["Reading files"])
OF_THE_SPACE = ("topics", "metric", "scale")
# Those that act on the run itself. The others only describe its start, or are code.
OF_THE_RUN = (
    *(x.name for group in ("Rules", "Stopping", "Recording", "Speed") for x in GROUPS[group]),
    *("direction", "edge_weight", *OF_THE_SPACE),
)
_DEFAULTS = {name: parameter.default for name, parameter in PARAMETERS.items()}
PER_AGENT = tuple(name for name, parameter in PARAMETERS.items() if parameter.per_agent)


def check_arguments(given: Mapping[str, object]) -> dict[str, Any]:
    """Every argument: the given ones checked, and the others at their defaults."""
    arguments, diameter = _DEFAULTS.copy(), diameter_of(given)
    for name, value in (given if diameter >= 1 else _DEFAULTS | dict(given)).items():
        if name not in PARAMETERS:
            raise unknown("argument", name, PARAMETERS)
        arguments[name] = PARAMETERS[name].within(diameter).check(value)
    return arguments


def listed(value: Any) -> list[Any]:
    """The items of "a,b", "a b" or a sequence; or the one value that is neither."""
    if isinstance(value, str):
        return value.replace(",", " ").split()
    try:
        return list(value)
    except TypeError:
        return [value]
