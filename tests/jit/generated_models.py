"""Writes the source of a whole model from a seed.

The source defines `script(compile, path)`, which builds the model, runs it and meddles with it, and
yields wherever the two runs are to be compared. All that it works on is in its globals.
"""

import ast
import dataclasses
import functools
import random
import re
import textwrap

from jit import grammar

LAST_TICK = 70
PLACEHOLDER = re.compile(r"\$([a-z_]+)(\d?)")
RECURSIVE = re.compile(r"\$(number|unit|whole|condition|array|opinion|level|vector|o[fn]_topics)")
# In the order in which their values are made, so that a later one can share an earlier one's.
HOMES = ("global", "closure", "config", "class", "default", "model", "scheduler", "agent")
OUTLIVE_A_COPY = HOMES[:5]

MODULE = """
import copy, enum, heapq, math, pickle, statistics, types
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple
import numpy as np
import pandas as pd
from nbcm_mesa import EdgeActivation, NeighborhoodDW, NeighborhoodHK, OpinionAgent, load

LAST, WIDTH, LABELS = {last}, {width}, ("left", "right", "center")
SURVEY = pd.DataFrame({{n: np.random.default_rng(n).random(34) for n in range(WIDTH)}})
SURVEY = SURVEY.to_numpy(copy=True)
NOTES = []
TOPICS, LOW, HIGH, SPAN = {topics}, {low}, {high}, {high} - {low}
MIDDLE = (LOW + HIGH) / 2 if TOPICS == 1 else np.full(TOPICS, (LOW + HIGH) / 2)

class Mood({enum}):
    CALM, ANGRY, BORED = range(3)

class Config:
    pass

@dataclass(slots={slots})
class Post:
    stance: float
    hops: int = 0
    tags: list = field(default_factory=list)
    def faded(self):
        return self.stance / (1 + self.hops)

@dataclass(frozen=True, order=True, slots={slots})
class Event:
    due: int
    kind: str = "left"
    load: float = field(default=0.5, compare=False)

class Note(NamedTuple):
    stance: float
    side: str = "left"

def cell(value):
    def read():
        return value
    def write(new):
        nonlocal value
        value = new
    return read, write
"""


@dataclasses.dataclass(frozen=True)
class Variable:
    name: str
    kind: str
    home: str


@dataclasses.dataclass(frozen=True)
class Scope:
    """What the code at one place can name and do.

    Tags of the whole model: `rare` (forms that may well be refused, or that raise), `ties` (they
    are stored), `topics` (several), `unbounded`, `interventions`, `helpers`, `copies` and `saves`.
    Tags of a place: `own` (an agent's `__init__`), `chance`, `changes` (variables), `moves` (its
    agent's opinion and traits), `moves_others`, `edits` (ties), `averages` (may call
    `neighborhood_opinion`) and `judges` (`distance_to`).
    """

    model: str
    agents: tuple[str, ...]
    tags: frozenset[str]
    numbers: tuple[str, ...] = ()


@functools.cache
def forms(text):
    """The alternatives in one entry of the grammar, each as (its tags, form)."""
    found = re.split(r" \| |\n(?! |else|except)", textwrap.dedent(text).strip())
    parts = (re.fullmatch(r"(?:\[([a-z_! ]+)\] )?(.*)", form, re.S) for form in found if form)
    return [((part[1] or "").split(), part[2]) for part in parts]


def suite(header, parts):
    return header + "\n" + textwrap.indent("\n".join(parts) or "pass", "    ")


class Writer:
    """Each model uses only a few kinds and methods, so that these meet often and compile fast."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        odds = {"rare": 0.15, "ties": 0.88, "helpers": 0.25, "copies": 0.4, "saves": 0.3}
        odds |= {"topics": 0.4, "interventions": 0.2}
        self.tags = frozenset(tag for tag, share in odds.items() if self.chance(share))
        self.topics = self.random.choice([2, 2, 3, 8]) if "topics" in self.tags else 1
        self.scale = self.random.choice(list(grammar.SCALES)) if self.chance(0.45) else (0, 1)
        self.tags |= {self.scale} & {"unbounded"}
        self.is_synchronous = self.chance(0.3)
        self.variables = []
        kinds = self.random.sample(list(grammar.KINDS), self.random.randint(2, 4))
        if "topics" in self.tags:
            kinds[0] = self.random.choice(grammar.HOLD_OPINIONS)
        for kind in kinds:
            for _ in range(self.random.choice([1, 1, 2])):
                name, home = f"{kind}_{len(self.variables)}", self.home_for(kind)
                self.variables.append(Variable(name, kind, home))
        self.variables.sort(key=lambda variable: HOMES.index(variable.home))
        has_config = any(variable.home == "config" for variable in self.variables)
        is_in_model = has_config and "saves" not in self.tags and self.chance(0.5)
        self.config = "$model.config" if is_in_model else "CONFIG"
        self.mentioned = []  # with repeats. Verbs come first, so Python meddles with what they use

    def chance(self, share):
        return self.random.random() < share

    def home_for(self, kind):
        homes = [*HOMES, "model", "agent", "agent"]
        if self.tags & grammar.CANNOT_BE_KEPT.get(kind, set()):
            homes = HOMES[:4]
        elif kind in grammar.HOLD_AGENTS and self.tags & {"copies", "saves"}:
            if "rare" not in self.tags:  # there, a copy would find the original's agents
                homes = [home for home in homes if home not in OUTLIVE_A_COPY]
        return self.random.choice(homes)

    def scope(self, model, agents, tags=""):
        tags = self.tags | set(tags.split())
        return Scope(model, tuple(agents.split()), tags if "ties" in tags else tags - {"edits"})

    # Expanding the grammar

    def usable(self, text, scope, depth):
        return [
            form
            for tags, form in forms(text)
            if all((tag.lstrip("!") in scope.tags) != tag.startswith("!") for tag in tags)
            and ("chance" in scope.tags or not re.search(r"\$(random|rng)", form))
            and (depth > 0 or not RECURSIVE.search(form))
            and (depth > 1 or "$block" not in form)
        ]

    def one_of(self, text, scope, depth=2, variable=None):
        return self.fill(
            self.random.choice(self.usable(text, scope, depth)), scope, depth, variable
        )

    def expand(self, symbol, scope, depth=2, own_share=0.55):
        """Source for the symbol. That share of the time, it uses one of the model's variables."""
        if symbol in ("number", "unit") and scope.numbers and self.chance(0.3):
            return self.random.choice(scope.numbers) + (" % 1" if symbol == "unit" else "")
        if symbol == "unit" and depth <= 0 and self.chance(0.3):
            return f"({self.expand('number', scope, depth, 1)}) % 1"
        fitting = [
            variable
            for variable in self.variables
            if self.usable(grammar.KINDS[variable.kind].get(symbol, ""), scope, depth)
        ]
        if fitting and self.chance(own_share):
            variable = self.random.choice(fitting)
            return self.one_of(grammar.KINDS[variable.kind][symbol], scope, depth, variable)
        return self.one_of(grammar.GENERAL[symbol], scope, depth)

    def fill(self, form, scope, depth, variable=None):
        """The form with its placeholders replaced."""
        same = {}

        def replace(match):
            symbol = match[1]
            if symbol in ("block", "reset"):
                lines = self.block(form, scope) if symbol == "block" else self.reset(scope)
                return lines.replace("\n", "\n" + form[: match.start()].rpartition("\n")[2])
            if not (match[2] or symbol in ("it", "twin")):
                return self.source_of(symbol, scope, depth - 1, variable)
            if match[0] not in same:
                same[match[0]] = self.source_of(symbol, scope, depth - 1, variable)
            return same[match[0]]

        return PLACEHOLDER.sub(replace, form)

    def source_of(self, symbol, scope, depth, variable):
        match symbol:
            case "model":
                return scope.model
            case "scheduler" | "random" | "rng":
                is_agent = scope.agents[0] == "self" and symbol != "scheduler"
                return f"{'self' if is_agent else scope.model}.{symbol}"
            case "me":
                return scope.agents[0]
            case "agent":
                return self.random.choice(scope.agents)
            case "tick":
                return str(self.random.randint(5, LAST_TICK - 5))
            case "span":
                return str(self.random.randint(2, 18))
            case "it":
                self.mentioned.append(variable)
                return self.place_of(variable, scope)
            case "twin":
                twins = [other for other in self.variables if other.kind == variable.kind]
                return self.place_of(self.random.choice(twins), scope)
            case "statement" | "setting" | "on_topics" | "to_an_end":
                return self.expand(symbol, scope)
            case "vector" | "of_topics":  # these only group forms, and so add no depth
                depth += 1
        return f"({self.expand(symbol, scope, depth)})"

    def place_of(self, variable, scope):
        owner = {
            "global": "",
            "closure": "read_",
            "config": self.config + ".",
            "class": "Person.",
            "default": "$agent.",
            "model": "$model.",
            "scheduler": "$scheduler.",
            "agent": "$agent.",
        }[variable.home]
        return self.fill(owner, scope, 0) + variable.name + "()" * (variable.home == "closure")

    def block(self, form, scope):
        if re.search(r"for friend\b|friend :=", form):
            scope = dataclasses.replace(scope, agents=(*scope.agents, "friend", "friend"))
        if "for value" in form:
            scope = dataclasses.replace(scope, numbers=(*scope.numbers, "value"))
        depths = [self.random.choice([1, 2]) for _ in range(self.random.choice([1, 1, 2]))]
        return "\n".join(self.expand("statement", scope, depth, 0.7) for depth in depths)

    def statements(self, scope):
        """One that changes a variable, and often one of any sort."""
        first = self.expand("statement", scope, self.random.choice([2, 2, 3]), own_share=1)
        second = self.expand("statement", scope, self.random.choice([2, 2, 3]), own_share=0.2)
        return [first, second] if self.chance(0.7) else [first]

    def reset(self, scope):
        """Without the note, a reset would wipe out a wrong value before it was compared."""
        variable = self.random.choice(self.mentioned)
        place, resets = self.place_of(variable, scope), grammar.KINDS[variable.kind]["reset"]
        note = f"copy.copy({place})" if variable.kind in grammar.MUTABLE else place
        if variable.home in ("agent", "default") and self.chance(0.6):
            each = self.one_of(resets, dataclasses.replace(scope, agents=("agent",)), 1, variable)
            reset = suite(f"for agent in {scope.model}.agents:", [each])
        else:
            reset = self.one_of(resets, scope, 1, variable)
        return f"NOTES.append({note})\n{reset}"

    def meddling(self, scope):
        """What plain Python does between two ticks."""
        return self.reset(scope) if self.chance(0.55) else self.expand("statement", scope)

    # The parts of a model

    def starts(self, home, owner, scope):
        """The assignments that make the variables of one home."""
        lines = []
        for at, variable in enumerate(self.variables):
            if variable.home != home:
                continue
            earlier = [
                other
                for other in self.variables[:at]
                if other.kind == variable.kind
                and other.kind in grammar.MUTABLE
                and other.home not in (home, "default")
                and (other.home != "config" or self.config == "CONFIG" or home in HOMES[5:])
            ]
            if earlier and self.chance(0.7):
                value = self.place_of(self.random.choice(earlier), scope)
            else:
                value = self.one_of(grammar.KINDS[variable.kind]["start"], scope)
            if home == "closure":
                lines.append(f"read_{variable.name}, write_{variable.name} = cell({value})")
            else:
                lines.append(f"{owner}{variable.name} = {value}")
        return lines

    def methods(self, table, count, always=()):
        never_called = ["meet"] if self.is_synchronous else []
        if "ties" not in self.tags:
            never_called += ["rejects", "choose_partner", "on_cut_off", "is_discordant", "rewire"]
        names = [name for name in table if name not in never_called]
        written = []
        for name in dict.fromkeys([*self.random.sample(names, count), *always]):
            parameters, agents, tags, bodies = table[name]
            may_change = "changes" in tags
            if may_change or self.chance(0.15):
                tags += " chance"
            scope = self.scope("self.model", agents, tags)
            body = self.statements(scope) if may_change else []
            if "rare" in self.tags and not may_change and self.chance(0.3):
                body = [self.expand("statement", scope, 1, own_share=1)]
            core = self.one_of(bodies, scope)
            body.insert(len(body) if "return" in core else self.random.randint(0, len(body)), core)
            written.append(suite(f"def {name}({parameters}):", body))
        return written

    def helpers(self):
        """A mixin and a function. They do not call each other, as recursion is not compiled."""
        method, function = (
            Scope(f"{agent}.model", (agent,), self.tags - {"helpers"})
            for agent in ("self", "agent")
        )
        leaning = "@property\ndef leaning(self):\n    return $number"
        nearby = suite(
            "def nearby(self, reach):",
            [
                "for x in self.neighbors:",
                "    if abs(x.position - $unit) < reach: yield x.position",
            ],
        )
        blend = "def blend(agent, x, share=0.5):\n    return share * x + (1 - share) * $number"
        mixin = suite("class Habits:", [leaning, nearby])
        return [self.fill(mixin, method, 1), self.fill(blend, function, 1)]

    def agent_class(self):
        outside, own = self.scope("None", "None"), self.scope("model", "self", "own")
        init = ["super().__init__(model)", *self.starts("agent", "self.", own)]
        acting = dataclasses.replace(
            self.scope("self.model", "self", "chance changes moves"), numbers=("value",)
        )
        changing = self.random.choice(["adopt", "step"])
        parts = [
            *self.starts("class", "", outside),
            *(line.replace("= Person.", "= ") for line in self.starts("default", "", outside)),
            suite("def __init__(self, model):", init),
            suite("@property\ndef position(self):", [f"return {self.position()}"]),
            suite("def act(self, value, by=None):", self.statements(acting)),
            *self.methods(grammar.VERBS, self.random.randint(0, 2), [changing]),
        ]
        bases = "Habits, OpinionAgent" if "helpers" in self.tags else "OpinionAgent"
        return suite(f"class Person({bases}):", parts)

    def position(self):
        """An agent's opinion as a number from 0 to 1."""
        level = "self.opinion" if self.topics == 1 else "self.opinion[-1]"
        if self.scale == "unbounded":
            return f"abs({level}) % 1"
        return level if self.scale == (0, 1) else f"({level} - LOW) / SPAN"

    def scheduler_class(self):
        starts = self.starts("scheduler", "self.", self.scope("model", "None"))
        parts = [
            suite("def __init__(self, model):", ["super().__init__(model)", *starts]),
            *self.methods(grammar.SCHEDULER_METHODS, self.random.choice([0, 0, 1, 1, 2])),
        ]
        return suite("class Schedule(EdgeActivation):", parts)

    def python_scope(self, model, tags="chance changes moves moves_others edits averages judges"):
        agents = [f"{model}.scheduler.agents[{at}]" for at in self.random.sample(range(8), 2)]
        return self.scope(model, " ".join(agents), tags)

    def model_class(self):
        init = ["self.config = copy.copy(CONFIG)"] if self.config != "CONFIG" else []
        init += self.starts("model", "self.", self.scope("self", "None"))
        parts = [
            suite("def __init__(self, **arguments):", [*init, "super().__init__(**arguments)"])
        ]
        if self.chance(0.6):
            scope = self.python_scope("self")
            body = [self.meddling(scope) for _ in range(self.random.randint(1, 3))]
            if self.chance(0.3):
                body.append(self.fill("if $late: $setting", scope, 1))
            tick = "if self.steps % 9: super().step()" if self.chance(0.1) else "super().step()"
            body.insert(self.random.randint(0, len(body)), tick)
            parts.append(suite("def step(self):", body))
        base = "NeighborhoodHK" if self.is_synchronous else "NeighborhoodDW"
        return suite(f"class Society({base}):", parts)

    def own_code(self):
        """Reporters and formulas, and OWN_CODE, the arguments that `load` needs again."""
        parts, arguments = [], ["agent_class=Person", "scheduler_class=Schedule"]
        reporters = {
            "model": self.python_scope("model", "averages"),
            "agent": self.scope("agent.model", "agent"),
        }
        for name, scope in reporters.items():
            if self.chance(0.25):
                body = [self.meddling(scope)] if name == "model" and self.chance(0.6) else []
                body.append(self.fill("return $number", scope, 2))
                parts.append(suite(f"def report_{name}({name}):", body))
                arguments.append(f"{name}_reporters={{'report': report_{name}}}")
        size = "abs({})" if self.topics == 1 else "abs({}).max()"
        gap, gap_around = size.format("own - other"), size.format("own - around")
        formulas = {
            "distance": f"(own, other, around, sigma): return max({gap}, sigma * {gap_around})",
            "compromise": "(own, other, rho): return own + rho * rho * (other - own)",
        }
        for name, formula in formulas.items():
            if self.chance(0.04 if self.topics == 1 else 0.1):
                parts.append(f"def {name}{formula}")
                arguments.append(f"{name}={name}")
        if "interventions" in self.tags:
            scope = self.python_scope("model")
            parts.append(suite("def intervene(model):", [self.meddling(scope) for _ in range(2)]))
            early, late = sorted(self.random.sample(range(1, LAST_TICK), 2))
            values = self.random.choice([{"epsilon": 0.4}, {"rho": "uniform"}, {"sigma": 1}])
            arguments.append(f"interventions={{{early}: intervene, {late}: {values}}}")
        return [*parts, f"OWN_CODE = dict({', '.join(arguments)})"]

    def arguments(self):
        pick = self.random.choice
        chosen = {
            name: pick(forms(text)[1:])[1]
            for name, text in grammar.ARGUMENTS.items()
            if self.chance(0.25)
        }
        if "ties" in self.tags:
            networks = ["er:degree=4", "er:degree=2", "ba:m=2", "nws:k=4", "karate"]
        else:
            networks = ["mixed"]
            for name in ("direction", "rewiring", "meetings"):
                chosen.pop(name, None)
        chosen |= {"topics": self.topics, "scale": repr(self.scale)}
        if self.scale == "unbounded":
            chosen |= {"noise": 0, "rewiring": pick(['"random"', '"none"'])}
        chosen["network"] = repr(network := pick(networks))
        if network != "karate":
            chosen["n_agents"] = self.random.randint(8, 12 if network == "mixed" else 20)
        elif self.chance(0.5):
            chosen["edge_weight"] = '"weight"'
        if self.is_synchronous and self.chance(0.4):
            chosen["include_self"] = True
        chosen["epsilon"] = pick(["0.15 * SPAN", "0.3 * SPAN", "0.5 * SPAN", '"uniform:high=0.8"'])
        chosen["measures"] = repr(pick(["none", "none", "all", "discordant_edges,updated,rewired"]))
        chosen |= {"patience": pick([0, 0, 0, 12]), "rng": self.random.randrange(1000)}
        return ", ".join(f"{name}={value}" for name, value in chosen.items())

    def script(self):
        scope = self.python_scope("model")
        built = f"Society({self.arguments()}, max_steps=LAST, compile=compile, **OWN_CODE)"
        body = [f"model = {built}"]
        may_retype = self.chance(0.3)  # once, since it may take a second compilation
        for _ in range(self.random.randint(3, 6)):
            body.append(self.expand("run", scope))
            if self.chance(0.6):
                body.append("yield")
            for _ in range(self.random.randint(1, 3)):
                is_meddling = self.chance(0.45)
                body.append(
                    self.meddling(scope) if is_meddling else self.expand("interlude", scope)
                )
            variable = self.random.choice(self.mentioned)
            if may_retype and (values := grammar.KINDS[variable.kind].get("retype")):
                form = self.random.choice(self.usable(values, scope, 1))
                body.append(self.fill(f"$it = {form}", scope, 1, variable))
                may_retype = False
        return suite("def script(compile, path):", [*body, "model.run_model()", "yield"])

    def module(self):
        outside, pick = self.scope("None", "None"), self.random.choice
        enum = "enum.IntEnum" if "rare" in self.tags and self.chance(0.5) else "enum.Enum"
        low, high = grammar.SCALES[self.scale]
        sizes = {"last": LAST_TICK, "width": pick([3, 5, 9, 20]), "low": low, "high": high}
        parts = [
            MODULE.format(**sizes, topics=self.topics, enum=enum, slots=self.chance(0.3)),
            *self.starts("global", "", outside),
            *self.starts("closure", "", outside),
            f"CONFIG = {pick(['Config', 'types.SimpleNamespace'])}()",
            *self.starts("config", "CONFIG.", outside),
            *(self.helpers() if "helpers" in self.tags else []),
            self.agent_class(),
            self.scheduler_class(),
            self.model_class(),
            *self.own_code(),
            self.script(),
        ]
        return "\n".join(parts)


def with_outer_assignments(source, global_names):
    """Declares the globals that a function assigns, and turns `read_x() = 1` into `write_x(1)`."""
    tree = ast.parse(re.sub(r"\bread_(\w+)\(\)(?= [-+*/]*= )", r"closed_\1", source))

    class Closures(ast.NodeTransformer):
        def visit_Assign(self, node):
            return self.written(node.targets[0], node.value) or node

        def visit_AugAssign(self, node):
            read = ast.parse(
                ast.unparse(node.target).replace("closed_", "read_") + "()", mode="eval"
            )
            return self.written(node.target, ast.BinOp(read.body, node.op, node.value)) or node

        def written(self, target, value):
            if isinstance(target, ast.Name) and target.id.startswith("closed_"):
                write = ast.Name(target.id.replace("closed_", "write_"))
                return ast.Expr(ast.Call(write, [value], []))

    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef):
            assigned = {
                node.id
                for node in ast.walk(function)
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
            }
            if names := sorted(assigned & global_names):
                function.body.insert(0, ast.Global(names))
    return ast.unparse(Closures().visit(tree)) + "\n"


def source(seed):
    """The Python source of the model with this seed."""
    writer = Writer(seed)
    names = {variable.name for variable in writer.variables if variable.home == "global"}
    return with_outer_assignments(writer.module(), names | {"model", "branch", "measured"})
