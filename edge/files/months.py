"""The months' names in English, French, Spanish, Portuguese and German, without their accents."""

_NAMES = (
    "january janvier enero janeiro januar",
    "february fevrier febrero fevereiro februar",
    "march mars marzo marco marz mrz",
    "april avril abril",
    "may mai mayo maio",
    "june juin junio junho juni",
    "july juillet julio julho juli",
    "august aout agosto",
    "september septembre septiembre setembro",
    "october octobre octubre outubro oktober",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember",
)
_MONTHS = {name: number for number, names in enumerate(_NAMES, start=1) for name in names.split()}


def month_named(word: str) -> int | None:
    """From a name in lower case, or its first three letters or more."""
    found = {number for name, number in _MONTHS.items() if name.startswith(word)}
    return found.pop() if len(found) == 1 and len(word) >= 3 else None


# Three letters, or four where three leave a doubt, as between juin and juillet.
MONTH_ABBREVIATIONS = {name[: 3 if month_named(name[:3]) else 4]: number for name, number in _MONTHS.items()}
