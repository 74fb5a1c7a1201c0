"""A panel: its waves, matched person by person into periods."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from nbcm_mesa.errors import InputError, Notice, counted, some
from nbcm_mesa.fitting.groups import split_into_groups
from nbcm_mesa.fitting.periods import Period
from nbcm_mesa.fitting.summaries import Pairs
from nbcm_mesa.fitting.waves import (
    GivenWave,
    Wave,
    in_group,
    off_scale,
    read_waves,
    with_flags_explained,
)
from nbcm_mesa.parameters import listed

_FINEST_SCALE = 22  # scales with fewer points get a warning; on finer ones, rounding is slight
_ONE_NETWORK = (
    "The groups that within names form one network here, so simulated ties can join them. To keep "
    "them apart, give that column as group_by."
)
GivenPanel: TypeAlias = Sequence[GivenWave] | Mapping[object, Sequence[GivenWave]]


@dataclass(frozen=True)
class Panel:
    """The `periods` between successive waves, and `notes` on what was read and what is missing.

    `groups` names the group of each period, or has "" for it. A group's periods are in order.
    """

    periods: list[Period]
    notes: list[str]
    groups: list[str]

    @property
    def is_fitted(self) -> list[bool]:
        """Which periods a forecast may learn from: all but each group's last, if it has others."""
        rows = zip([None, *self.groups], self.groups, [*self.groups[1:], None], strict=False)
        return [group == following or group != previous for previous, group, following in rows]

    @property
    def last_periods(self) -> list[Period]:
        """The last period of each group."""
        return list(dict(zip(self.groups, self.periods, strict=True)).values())

    @property
    def holds_out(self) -> bool:
        """Whether a last wave is at first kept from the fit, to test its prediction."""
        return not all(self.is_fitted)

    @property
    def is_predicted(self) -> list[bool]:
        """Which periods are forecast: those that are held out or, without any, all."""
        return [not x for x in self.is_fitted] if self.holds_out else self.is_fitted

    @property
    def fitted_periods(self) -> list[Period]:
        """The periods that `is_fitted` marks."""
        return list(compress(self.periods, self.is_fitted))


def read_panel(
    given: GivenPanel,
    reading: Mapping[str, object],
    levels: int | None,
    group_by: object = None,
    codes_in_any_column: bool = False,
) -> Panel:
    """Read the waves, split them into any groups, and match each one's people with the next's."""
    columns = _group_columns(group_by, given)
    groups, notes = read_waves(_by_group(given), reading, levels, columns, codes_in_any_column), []
    for group, waves in groups.items():
        for wave in waves:
            name, network = in_group(f"Wave {wave.number}", group), wave.network
            text = with_flags_explained(f"{name}: {network.describe()}.")
            notes.append(_Note(text, is_warning=bool(network.notes)))
    if doubt := _coarse_scale_warning([x for waves in groups.values() for x in waves], levels):
        notes.append(_Note(doubt, is_warning=True, is_general=True))
    if columns:
        groups, lost = split_into_groups(groups[""], columns)
        notes += [_Note(text, is_warning=True, is_general=True) for text in lost]
    elif str(reading.get("within")).lower() != "none" and "" in groups:
        notes.append(_Note(_ONE_NETWORK, is_warning=True))
    periods, group_names = [], []
    for group, waves in groups.items():
        for first, second in pairwise(waves):
            period, note = _matched(first, second, levels, group)
            periods.append(period)
            group_names.append(group)
            notes.append(note)
    _warn(notes, has_groups=len(groups) > 1)
    return Panel(periods, [note.text for note in notes], group_names)


class _Note(NamedTuple):
    """A sentence for a fit's `notes`."""

    text: str
    is_warning: bool
    is_general: bool = False  # it concerns all groups


def _warn(notes: Sequence[_Note], has_groups: bool) -> None:
    """Give the notes' warnings. Those on single groups make one, since they may be many."""
    warned = [note for note in notes if note.is_warning]
    texts = [note.text for note in warned if note.is_general or not has_groups]
    if rest := [note.text for note in warned if note.text not in texts]:
        more = f" The notes, last in a report, have {len(rest) - 1:,} more such remarks."
        texts.append(rest[0] + more * (len(rest) > 1))
    for text in texts:
        warnings.warn(text, Notice, stacklevel=3)


def _by_group(given: GivenPanel) -> dict[str, Sequence[GivenWave]]:
    """The waves by their group's name as text, which is "" if there are no groups."""
    if not isinstance(given, Mapping):
        return {"": given}
    groups = {str(name): waves for name, waves in given.items()}
    if not groups or "" in groups or len(groups) < len(given):
        raise InputError(
            "Give one or more groups, each under a name of its own, as in {'class a': waves_a}."
        )
    return groups


def _group_columns(group_by: object, given: GivenPanel) -> list[str]:
    """The columns that `group_by` names."""
    if group_by is None:
        return []
    if isinstance(given, Mapping):
        raise InputError("The waves are in groups already. Leave group_by out.")
    columns = group_by.split(",") if isinstance(group_by, str) else listed(group_by)
    if not (columns and all(isinstance(name, str) and name.strip() for name in columns)):
        raise InputError(f"group_by must name a column, such as 'class', not {group_by!r:.60}.")
    return [str(name).strip() for name in columns]


def _matched(first: Wave, second: Wave, levels: int | None, group: str) -> tuple[Period, _Note]:
    """The period between two waves, and a note on who is compared."""
    name = in_group(f"Waves {first.number} and {second.number}", group)
    _check_people(first, second, name)
    period = _period(first, second, levels)
    if not (len(period.first_ties) and period.answered.sum() > 1):
        raise InputError(
            f"{name}: no tie of the first joins two people who answered in both, so there is "
            "nothing to learn from. Check the networks and the opinions."
        )
    gaps = _describe_gaps(period, second)
    compared = f"{name}: {period.answered.sum():,} people are compared."
    return period, _Note(" ".join([compared, *gaps]), is_warning=bool(gaps))


def _coarse_scale_warning(waves: Sequence[Wave], levels: int | None) -> str | None:
    """A warning if the answers lie on a coarser scale than the one that the simulations get."""
    answers = np.unique(np.concatenate([wave.answers[~np.isnan(wave.answers)] for wave in waves]))
    for points in range(2, min(levels or _FINEST_SCALE, _FINEST_SCALE)):
        if not off_scale(answers, points).any():
            return (
                f"All answers lie on {points} evenly spaced points, but they are taken as "
                f"{f'on a scale of {levels}' if levels else 'exact'}. If the survey had "
                f"{points} points, set levels to {points}."
            )
    return None


def _check_people(first: Wave, second: Wave, name: str) -> None:
    """Raise InputError if two waves' labels do not seem to name the same people.

    People may come and go. But if most do, or one returns under a new spelling, it is a mistake.
    """
    before, after = set(first.names), set(second.names)
    left = [person for person in first.names if person not in after]
    joined = [person for person in second.names if person not in before]
    spellings = {_normalized(person): person for person in joined}
    if respelled := [person for person in left if _normalized(person) in spellings]:
        left, joined = respelled, [spellings[_normalized(person)] for person in respelled]
    elif len(before & after) > min(len(before), len(after)) / 2:
        return
    raise InputError(
        f"{name} cannot be matched: only the first has {some(left)}, and only the second has "
        f"{some(joined)}. Give each person the same label in every wave."
    )


def _normalized(name: str) -> str:
    """A label without its case, spaces, leading zeros or a final ".0"."""
    return "".join(name.casefold().removesuffix(".0").split()).lstrip("0")


def _period(first: Wave, second: Wave, levels: int | None) -> Period:
    """Join two waves. Its people are those of the first who have an answer or a tie."""
    takes_part = ~np.isnan(first.answers)
    takes_part[first.ties.ravel()] = True
    position = {name: at for at, name in enumerate(compress(first.names, takes_part))}
    earlier, later = (np.array([position.get(n, -1) for n in w.names]) for w in (first, second))

    def placed(pairs: Pairs, places: Pairs) -> Pairs:
        return places[pairs][(places[pairs] >= 0).all(axis=1)]

    after = np.full(len(position), np.nan)
    after[later[later >= 0]] = second.answers[later >= 0]
    return Period(
        network=first.network.among(takes_part),
        before=first.answers[takes_part],
        after=after,
        ties_before=placed(first.ties, earlier),
        ties_after=placed(second.ties, later),
        unreported=np.vstack([placed(first.unreported, earlier), placed(second.unreported, later)]),
        levels=levels,
    )


def _describe_gaps(period: Period, second: Wave) -> list[str]:
    """A sentence on each way in which the two waves fail to line up, or are suspiciously alike."""
    names = [str(label) for label in period.network.labels]
    known, answering = set(names), compress(second.names, ~np.isnan(second.answers))
    unknown = (name for name in answering if name not in known)
    gaps = {
        "With no first answer, so given a random one": compress(names, np.isnan(period.before)),
        "Gone or silent, so simulated but not compared": compress(names, np.isnan(period.after)),
        "With no earlier answer or tie, so left out of this period": unknown,
    }
    told = [f"{what}: {some(people)}." for what, found in gaps.items() if (people := list(found))]
    if hidden := len(period.unreported_keys):
        told.append(f"{counted(hidden, 'unanswered pair')} left out.")
    if np.array_equal(period.before[period.answered], period.after[period.answered]):
        told.append("No answer changed: check that each wave names its own opinions.")
    if np.array_equal(period.first_ties, period.last_ties):
        told.append("No tie changed: check that each wave names its own network.")
    before, after = len(period.first_ties), len(period.last_ties)
    if before != after:
        told.append(
            f"The compared ties go from {before:,} to {after:,}, and each simulation gains or "
            "loses ties by chance to end with as many."
        )
    return told
