"""Which column becomes which channel."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from drivers.common.channels import IRRADIANCE_CHANNELS, quantity_of
from drivers.common.errors import InputError
from drivers.common.tables import suggest
from drivers.common.units import Unit, header_unit, unit_names, unit_of, words_of
from edge.core.series import STATISTICS
from edge.files.names import Guess, Heading, guess_channel
from edge.files.options import ReadOptions
from edge.files.text import excerpt

TIME_HEADER = "time_utc"
LENGTH_HEADER = "record_seconds"
FLAG_SUFFIX = "_flag"
# In front of a header it means: a channel of exactly this name. To a spreadsheet it means: text.
LITERAL_PREFIX = "'"
# A file with none of these quantities leaves nothing to analyse.
SUBJECTS = {"irradiance", "voltage", "current", "power"}

_LONGEST_NAME = 200  # a channel's name is stored with every record
_ROW_NUMBER = re.compile(r"|#|no\.?|record( num\.?)?|recnbr|index|id|unnamed: \d+", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    channel: str
    statistic: str | None = None
    unit: Unit | None = None  # where the header or the user names one


def find_header(headings: Sequence[Heading], wanted: str) -> int | None:
    """The column with this header, as written or else loosely, or with this number."""
    names = [each.name for each in headings]
    for same in (str.strip, lambda text: " ".join(text.casefold().split()), words_of):
        found = [index for index, name in enumerate(names) if name and same(name) == same(wanted)]
        if len(found) > 1:
            numbers = " and ".join(str(index + 1) for index in found)
            raise ValueError(
                f"columns {numbers} are all named {excerpt(wanted)}. Give --column the number of one"
            )
        if found:
            return found[0]
    return int(wanted) - 1 if wanted.isdecimal() and 0 < int(wanted) <= len(names) else None


def assign_columns(
    headings: Sequence[Heading], free: Collection[int], options: ReadOptions, never: Collection[str] = ()
) -> tuple[list[Column], list[str]]:
    """The channels of the `free` columns, and notes on the choices. Raises ValueError on a tie.

    The channels in `never` are taken only from columns that bear their very name.
    """
    columns = _chosen(headings, options)
    taken = {each.index for each in columns}
    derived = _derived(headings)
    free = [index for index in free if index not in taken and index not in derived]
    guesses = _guesses(headings, free, never)
    found = [each.channel for each in columns] + [
        each.channel for each in guesses.values() if not each.statistic
    ]
    if SUBJECTS.isdisjoint(map(quantity_of, found)):
        # A logger that has nothing else to tell is there for its battery. Many keep only its minimum.
        guesses = _guesses(headings, free, set(never) - {"battery_voltage"})
        battery = {each.statistic: key for key, each in guesses.items() if each.channel == "battery_voltage"}
        if None not in battery and "min" in battery:
            guesses[battery["min"]] = replace(guesses[battery["min"]], statistic=None)
    settled = {channel for channel, header in options.columns if not header} | {
        each.channel for each in columns
    }
    recognised, notes = _recognise(headings, guesses, settled)
    columns += recognised
    columns += _statistics(headings, columns, guesses)
    taken = {each.index for each in columns}
    for index in free:
        if index not in taken and not _ROW_NUMBER.fullmatch(headings[index].name):
            columns.append(
                Column(index, headings[index].name, _unused_name(headings[index].name, columns, settled))
            )
    means = {each.header.casefold(): each for each in columns if each.statistic is None}
    for index, (header, statistic) in derived.items():
        if statistic in STATISTICS and index not in taken and header in means:
            mean = means[header]
            columns.append(replace(mean, index=index, header=headings[index].name, statistic=statistic))
    return sorted((_with_unit(each, options) for each in columns), key=lambda each: each.index), notes


def column_flag(channel: str, headers: Sequence[str], index: int) -> str:
    """The flag that chooses a column, fit to be pasted into a shell."""
    name = headers[index]
    is_plain = excerpt(name) == f'"{name}"' and not re.search(r'["$`!\\]|^$', name)
    return (
        f'--column "{channel}={name}"'
        if is_plain and headers.count(name) == 1
        else f"--column {channel}={index + 1}"
    )


def check_units(options: ReadOptions) -> None:
    for channel, text in options.units:
        quantity = quantity_of(channel or "ghi")
        if quantity is None:
            raise InputError(
                f'--unit: "{channel}" is not a channel with a fixed unit, such as ghi or temp_air.'
            )
        if unit_of(text, quantity) is None:
            raise InputError(
                f'--unit: "{text}" is not a unit of {quantity}. '
                f"Use one of: {', '.join(unit_names(quantity))}."
            )


def missing_header(wanted: str, headers: Sequence[str]) -> str:
    names = [excerpt(each)[1:-1] for each in headers[:60] if each]
    return f"no column is named {excerpt(wanted)}. {suggest(wanted, names)}"


def _chosen(headings: Sequence[Heading], options: ReadOptions) -> list[Column]:
    columns = {}
    for channel, wanted in options.columns:
        index = find_header(headings, wanted) if wanted and channel not in ("time", "date") else None
        if index is not None:
            columns[channel] = Column(
                index, headings[index].name, channel, unit=_unit_in(headings[index], channel)
            )
    return list(columns.values())


def _unit_in(heading: Heading, channel: str) -> Unit | None:
    guess = guess_channel(heading)
    if guess and guess.unit and quantity_of(guess.channel) == quantity_of(channel):
        return guess.unit
    return header_unit(channel, heading.name, heading.labels)


def _derived(headings: Sequence[Heading]) -> dict[int, tuple[str, str]]:
    """Columns such as `ghi_min` beside `ghi`: by index, the other's header and what this one holds."""
    names = [each.name.casefold() for each in headings]
    parts = {index: name.rpartition("_") for index, name in enumerate(names)}
    present = set(names) - {""}
    return {
        index: (header, suffix)
        for index, (header, _, suffix) in parts.items()
        if header in present and suffix in (*STATISTICS, FLAG_SUFFIX[1:])
    }


def _guesses(headings: Sequence[Heading], free: Sequence[int], never: Collection[str]) -> dict[int, Guess]:
    # In the plain format a name such as `ghi_temperature` is a channel of its own, not a way to say another.
    names = {each.name for each in headings}
    plain, has_irradiance = TIME_HEADER in names, not names.isdisjoint(IRRADIANCE_CHANNELS)
    guesses, stand_ins = {}, {}
    for index in free:
        name = headings[index].name
        guess = None if name.startswith(LITERAL_PREFIX) else guess_channel(headings[index])
        if guess is None or (guess.channel in never and guess.strength < 2):
            continue
        literal = plain and re.fullmatch(r"[a-z0-9_]+", name) and guess.strength < 2
        if not literal:
            guesses[index] = guess
        elif guess.channel in IRRADIANCE_CHANNELS and not has_irradiance:
            stand_ins[index] = guess
    # A lone `ghi_roof` stands for ghi, whereas `ghi_1` and `ghi_2` are a station's own names.
    counts = Counter(each.channel for each in stand_ins.values() if not each.statistic)
    return guesses | {index: each for index, each in stand_ins.items() if counts[each.channel] < 2}


def _recognise(
    headings: Sequence[Heading], guesses: dict[int, Guess], settled: Collection[str]
) -> tuple[list[Column], list[str]]:
    def rank(index: int) -> tuple[bool, ...]:
        guess, heading = guesses[index], headings[index]
        is_mean = "smp" not in map(str.lower, heading.labels)
        is_power = not (guess.unit and guess.unit.per_interval)
        return (
            guess.strength > 0,
            is_mean,
            heading.name.lower() == guess.channel,
            guess.strength > 1,
            is_power,
        )

    columns = []
    notes: list[str] = []
    doubts: list[str] = []
    for channel in dict.fromkeys(each.channel for each in guesses.values() if each.channel not in settled):
        rivals = [index for index, each in guesses.items() if each.channel == channel and not each.statistic]
        best = [index for index in rivals if rank(index) == max(map(rank, rivals))]
        listed = ", ".join(excerpt(headings[index].name) for index in (best if len(best) > 1 else rivals))
        if len(best) > 1:
            example = column_flag(channel, [each.name for each in headings], best[0])
            doubt = f"{len(best)} columns could be {channel}: {listed}. Choose one, as in {example}"
            (doubts if channel in IRRADIANCE_CHANNELS else notes).append(doubt)
        elif best:
            guess = guesses[best[0]]
            unit = guess.unit or (Unit(guess.foreign_unit, factor=0) if guess.foreign_unit else None)
            columns.append(Column(best[0], headings[best[0]].name, channel, unit=unit))
            if len(rivals) > 1 and channel in IRRADIANCE_CHANNELS:
                notes.append(
                    f"Of {listed}, {channel} is {excerpt(columns[-1].header)}. Change it with --column"
                )
    if doubts:
        raise ValueError(". ".join(doubts))
    return columns, [f"{note}." for note in notes]


def _statistics(
    headings: Sequence[Heading], means: Sequence[Column], guesses: dict[int, Guess]
) -> list[Column]:
    """Columns such as `GHI_Max` beside `GHI_Avg`."""
    columns = {}
    for mean in means:
        own = guess_channel(headings[mean.index])
        for index, guess in guesses.items():
            if own and guess.statistic and (guess.channel, guess.sensor) == (own.channel, own.sensor):
                column = Column(
                    index, headings[index].name, mean.channel, guess.statistic, guess.unit or mean.unit
                )
                columns[mean.channel, guess.statistic] = column
    return list(columns.values())


def under_own_name(column: Column, columns: Sequence[Column]) -> Column:
    """A column that turned out not to be the channel that its header suggested."""
    return Column(column.index, column.header, _unused_name(column.header, columns, ()))


def _unused_name(header: str, columns: Sequence[Column], reserved: Collection[str]) -> str:
    """The header itself, unless a channel has that name already."""
    name = (
        "".join(each if each.isprintable() else " " for each in header.lstrip(LITERAL_PREFIX)[:_LONGEST_NAME])
        or LITERAL_PREFIX
    )
    used = {each.channel for each in columns} | set(reserved)
    if name not in used:
        return name
    return next(
        f"{name} ({number})" for number in range(2, len(used) + 3) if f"{name} ({number})" not in used
    )


def _with_unit(column: Column, options: ReadOptions) -> Column:
    given = dict(options.units)
    silent = column.unit is None or column.unit.factor == 0
    text = given.get(column.channel) or (
        given.get(None) if silent and column.channel in IRRADIANCE_CHANNELS else None
    )
    if text:
        return replace(column, unit=unit_of(text, str(quantity_of(column.channel))))
    if column.unit and silent:
        raise ValueError(
            f"column {excerpt(column.header)} is in {excerpt(column.unit.name)}, which is not a known unit "
            f"of irradiance. Give the true one, as in --unit {column.channel}=W/m2, "
            f"or do without it: --column {column.channel}="
        )
    return column
