"""What a column's name suggests: the words that the guesses go by."""

import re
from collections.abc import Sequence

from nbcm_mesa.readers.cells import name_key

END_NAMES = [
    pair.split("/")
    for pair in (
        "source/target",
        "from/to",
        "ego/alter",
        "sender/receiver",
        "sender/recipient",
        "src/dst",
        "src/tgt",
        "src/dest",
        "source/destination",
        "origin/destination",
        "nominator/nominee",
        "follower/followee",
        "tail/head",
        "vertex1/vertex2",
        "subject/object",
    )
]
KEY_NAMES = ("id", "label", "name", "node", "nodeid", "agent", "person", "vertex", "actor")
TIE_NAMES = ("weight", "value", "tie", "strength", "sign")
TOTAL = re.compile(r"(grand )?totals?:?|sum", re.IGNORECASE)


class Vocabulary:
    """A set of words. `name in vocabulary` says whether a column's name holds one of them."""

    def __init__(self, words: str, ending: str = "") -> None:
        self._pattern = re.compile(f"({'|'.join(words.split())}){ending}")

    def __contains__(self, name: str) -> bool:
        return any(map(self._pattern.fullmatch, words(name)))


TIME = Vocabulary(
    "t ts (unix|date)?time(stamp|step)? date year month week day hour minute second wave period "
    "round step tick"
)
TIE_VALUE = Vocabulary("weight ties? strength count freq frequency rating")
NO_TIE_VALUE = Vocabulary(
    "id key index type layer label start end onset terminus "
    "color width style opacity visibility filter font reciprocated"  # NodeXL's own columns
)
POST_COUNT = Vocabulary(
    "retweet favou?rite like follower friends status(es)? reply quote view", "s?"
)
EGO = Vocabulary("ego respondent resp nominator chooser pupil student participant who")
ALTER = Vocabulary("alter (best)?friend nominee nomination nom pick choice best", "s?")
PERSON = Vocabulary(
    "person people actor agent member user student pupil child author director employee wom[ae]n "
    "m[ae]n participant attendee respondent ego name player customer legislator mp senator voter "
    "donor worker teacher artist",
    "s?",
)
THING = Vocabulary(
    "event meeting party session conference group club team committee board course class school "
    "organi[sz]ation org company firm institution affiliation association project paper article "
    "publication book movie film item product bill topic hashtag tag forum thread venue place "
    "location activity activities",
    "(e?s)?",
)
# Someone to whom a person is tied, though not by a survey's nomination.
CONTACT = Vocabulary(
    "contact partner spouse mentor advis[eo]r manager supervisor boss leader colleague co(worker|"
    "author) peer neighbou?r buddy parent mother father sibling"
)
END_PAIRS = ("i/j", "u/v", "who/whom", "caller/callee", "citing/cited", "speaker/listener")
RELATION = Vocabulary("relation(ship)? predicate verb type kind layer")
GROUP = Vocabulary(
    "ego respondent class(room)? school village household hh community site cohort", "(id)?"
)
GROUP_OR_RELATION = Vocabulary("group team network net department dept firm org", "(id)?")
IDENTIFIER = Vocabulary("[a-z]{0,8}id idx index no nr num number code key label node vertex")
MEASURE = Vocabulary("rank ranking score rating opinion trust age grade sex gender order value")
QUESTION = re.compile(r"(q|question|item)[ _]?\d.*", re.IGNORECASE)
RANK = Vocabulary("rank ranking order")
ORDINALS = {"first", "second", "third", "fourth", "fifth", "one", "two", "three", "four", "five"}


def words(name: str) -> list[str]:
    """The words of a name in lower case, also where it is written as firstName."""
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def stem(name: str) -> str:
    """What friend1, Friend 2, friend_c and fourth_friend have in common."""
    name = re.sub(r"\d+(st|nd|rd|th)?(?=\D*$)", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    parts = [part for part in re.split(r"[\W_]+", name.casefold()) if part and part not in ORDINALS]
    parts = parts[1:] if parts[:1] == ["best"] and parts[1:] else parts  # the first of them
    return "".join(parts[:-1] if len(parts) > 1 and re.fullmatch("[a-z]", parts[-1]) else parts)


def series(names: Sequence[str]) -> list[list[int]]:
    """The positions of each set of columns whose names differ only in how they are counted."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(stem(name), []).append(index)
    return [group for name, group in groups.items() if name and len(group) > 1]


def is_time(name: str) -> bool:
    """Whether a column is named as a time."""
    return name in TIME and name not in ALTER  # second_choice is none


def is_identifier(name: str) -> bool:
    """Whether a column is named as an id or a person."""
    return any(name in vocabulary for vocabulary in (IDENTIFIER, PERSON, EGO))


def named_ends(row: Sequence[str]) -> tuple[int, int] | None:
    """Where a row names the source and the target, as Source or from_id do."""
    names = [re.sub("^(node|id)|(node)?(id|name)?$", "", name_key(cell)) for cell in row]
    for source, target in END_NAMES:
        if source in names and target in names:
            return names.index(source), names.index(target)
    return None


def named_people(row: Sequence[str]) -> tuple[int, int] | None:
    """Where a header names a person and a contact, as id and mentor_id do, and nobody else."""
    names = list(map(name_key, row))
    for first, second in (pair.split("/") for pair in END_PAIRS):
        if first in names and second in names:
            return names.index(first), names.index(second)
    contacts = [i for i, name in enumerate(row) if is_contact(name)]
    people = [i for i, name in enumerate(row) if i in contacts or is_identifier(name)]
    return (people[0], people[1]) if len(people) == 2 and people[1] in contacts else None


def is_contact(name: str) -> bool:
    """Whether a column is named like friend or mentor_id, and not like friend_count."""
    rest = [word for word in words(name) if word not in IDENTIFIER and word != "name"]
    return bool(rest) and all(word in ALTER or word in CONTACT for word in rest)


def usual_tie_column(names: Sequence[str]) -> str | None:
    """The first name such as weight or value, by which a column holds the tie value."""
    by_key = {name_key(name).removeprefix("edge").removesuffix("s"): name for name in names}
    return next((by_key[name] for name in TIE_NAMES if name in by_key), None)
