"""What the user has said about a file, checked once."""

from dataclasses import dataclass, field

from nbcm_mesa.errors import InputError, unknown
from nbcm_mesa.parameters import listed
from nbcm_mesa.readers.formats import FORMATS
from nbcm_mesa.readers.missing import MissingCodes

LAYOUTS = ("edgelist", "matrix", "nominations", "adjlist", "two-mode")
_HEADER = {"yes": True, "true": True, "no": False, "false": False}


@dataclass(frozen=True)
class Options:
    """The options for reading files, in checked form. `read_network` explains each."""

    network_format: str | None = None
    header: bool | None = None
    ends: tuple[str, ...] = ()
    within: tuple[str, ...] | None = None  # empty if the user has said "none"
    tie_column: str | None = None
    missing: MissingCodes = field(default_factory=MissingCodes)
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    node_key: str | None = None
    drop_missing: bool = False
    keeps_direction: bool = False
    refuses_people: bool = False  # a table of people as the network, where a note would be missed
    # The codes that a node table lists as people.
    roster: MissingCodes = field(default_factory=MissingCodes)

    @classmethod
    def checked(
        cls,
        network_format: object = None,
        header: object = None,
        ends: object = None,
        within: object = None,
        missing: object = None,
        drop_missing: object = False,
        tie_column: object = None,
        delimiter: object = None,
        encoding: object = None,
        sheet: object = None,
        node_key: object = None,
        keeps_direction: object = False,
        refuses_people: object = False,
    ) -> "Options":
        """Check and convert the arguments of the group "Reading files"."""
        kind = str(network_format).lower().replace("_", "-") if network_format else None
        if kind not in (None, *LAYOUTS, *FORMATS):
            raise unknown("--network-format", network_format, [*LAYOUTS, *FORMATS])
        if header is not None and str(header).lower() not in _HEADER:
            raise InputError(f"--header takes yes or no, not {header!r}.")
        return cls(
            network_format=kind,
            header=_HEADER.get(str(header).lower()),
            ends=() if ends is None else _ends(ends, kind),
            within=None if within is None else _within(within),
            missing=MissingCodes.parse(missing),
            drop_missing=bool(drop_missing),
            keeps_direction=bool(keeps_direction),
            refuses_people=bool(refuses_people),
            tie_column=_text(tie_column),
            delimiter=_text(delimiter),
            encoding=_text(encoding),
            sheet=_text(sheet),
            node_key=_text(node_key),
        )

    @property
    def lists_alters(self) -> bool:
        """Whether the user has said that a row holds a person and all whom they name."""
        return self.network_format in ("nominations", "adjlist")

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that the user has named, of people and of groups."""
        return *self.ends, *(self.within or ())

    @property
    def is_two_mode(self) -> bool:
        """Whether the user has said that ties join two kinds of node, such as people and events."""
        return self.network_format == "two-mode"


def _text(given: object) -> str | None:
    """The value as text, unless it is None."""
    return None if given is None else str(given)


def _ends(given: object, kind: str | None) -> tuple[str, ...]:
    """The columns that --ends names, checked against the format."""
    items = given.split(",") if isinstance(given, str) and "," in given else listed(given)
    ends = tuple(str(item).strip() for item in items)
    takes_more = kind in ("nominations", "adjlist", "two-mode")
    if len(ends) < 2 or (len(ends) > 2 and not takes_more) or not all(ends):
        raise InputError(
            f"--ends takes two columns, such as 2,3 or ego,alter, not {given!r}. "
            "More than two go with --network-format nominations."
        )
    if kind == "matrix" or kind in FORMATS:
        raise InputError(f"--network-format {kind} has no end columns. Leave out --ends.")
    return ends


def _within(given: object) -> tuple[str, ...]:
    """The columns that --within names, and none for "none"."""
    items = given.split(",") if isinstance(given, str) else listed(given)
    columns = tuple(dict.fromkeys(str(item).strip() for item in items))
    if not columns or not all(columns):
        raise InputError(f"--within takes a column such as class, or none, not {given!r}.")
    return () if str(given).strip().lower() == "none" else columns
