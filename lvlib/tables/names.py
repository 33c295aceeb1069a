"""Match the names that people give to columns and species."""

import re
import reprlib
import unicodedata
from collections.abc import Iterable, Sequence

_LAST_UNIT = re.compile(r" [(\[][^()[\]]*[)\]]$")


def key(name: str) -> str:
    """Return the form in which two names are compared."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def words(name: str) -> list[str]:
    """Return a heading's words, without any unit in brackets."""
    return re.findall(r"[^\W\d_]+", key(re.sub(r"[(\[].*?[)\]]", " ", name)))


def is_one_of(name: str, vocabulary: frozenset[str]) -> bool:
    return "".join(words(name)) in vocabulary


def quoted(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def position(argument: str, name: object, names: Sequence[str]) -> int:
    """Return where `name` is among `names`, whatever its padding, letter case and unit."""
    if not isinstance(name, str):
        raise TypeError(f"{argument} must be one of {quoted(names)}, but got {reprlib.repr(name)}.")
    matches = (
        [i for i, other in enumerate(names) if other == name]
        or [i for i, other in enumerate(names) if key(other) == key(name)]
        or [i for i, other in enumerate(names) if key(_LAST_UNIT.sub("", other)) == key(name)]
    )
    if len(matches) > 1:
        raise ValueError(f"{argument} is {name!r}, but {len(matches)} columns have that name.")
    if not matches:
        raise ValueError(f"{argument} must be one of {quoted(names, 30)}, but got {name!r}.")
    return matches[0]


def distinct(names: Iterable[str]) -> list[str]:
    """Return each name once, as it was first spelt."""
    spellings: dict[str, str] = {}
    for name in names:
        spellings.setdefault(key(name), name)
    return list(spellings.values())


def places(names: Iterable[str]) -> dict[str, int]:
    return {key(name): i for i, name in enumerate(names)}


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


YEAR = _vocabulary("year years yr jahr année annee año ano anno jaar år rok vuosi год 年")
MONTH = _vocabulary("month months monat mois mes mês mese maand månad месяц 月")
DAY = _vocabulary("day days tag tage jour jours día días dia giorno dag день 日")
DATE = _vocabulary("date dates datum fecha data dato datetime timestamp дата 日付 日期")
TIME = (YEAR | MONTH | DAY | DATE) | _vocabulary(
    "t time times timepoint week weeks hour hours hr hrs minute minutes seconds generation "
    "generations step timestep doy dayofyear zeit temps tiempo tempo tid tijd czas woche semaine "
    "semana stunde heure hora время 时间 時間"
)
SPECIES = _vocabulary(
    "species speciesname sp spp taxon taxa name scientificname commonname variable series "
    "organism animal strain otu art espèce espece especie espécie specie soort вид"
)
# Not "n", which beside another column of numbers is often the size of a sample.
ABUNDANCE = _vocabulary(
    "count counts value abundance individuals density number biomass pelts anzahl individuen "
    "dichte abundanz effectif effectifs nombre individus densité abondance"
)
# Columns that say which series a row belongs to.
GROUPING = _vocabulary(
    "treatment condition experiment trial run replicate rep site plot location station transect "
    "flask tank bottle pond dose behandlung versuch wiederholung standort traitement réplicat "
    "répétition"
)
# Columns that may hold numbers, but not abundances.
BOOKKEEPING = GROUPING | _vocabulary(
    "id index row no nr unnamed sample sampleid figure table page note notes comment comments "
    "remarks observer temp temperature ph lat latitude lon longitude obs lfdnr nummer numéro "
    "sampleno samplenumber temperatur température"
)
# Last words that make any heading one of those, as in "Plot ID" and "Water temp".
BOOKKEEPING_ENDS = _vocabulary("id temp temperature")
SPREAD = _vocabulary("sd stdev std se sem stderr")
SUMMARY = _vocabulary(
    "total totals grandtotal sum mean average avg median sd stdev std se min max summe gesamt "
    "gesamtergebnis insgesamt durchschnitt mittelwert somme moyenne totaux suma promedio totale "
    "totaal итого 合计 合計"
)
LINK_END = _vocabulary(
    "from to source target predator prey consumer resource plant pollinator host parasite "
    "donor recipient species node i j"
)
