"""What the heading and the cells of a column that no reader knows may mean.

A column of numbers in a table of money is suspect unless something clears it, so the words here only make
the readers quieter or their warnings more exact. Patterns are of whole words, folded as `fold` does.
"""
# ruff: noqa: RUF001

import re
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catmodel.arrays import Floats
from catmodel.headings import fold
from catmodel.readers.money_words import CURRENCY
from catmodel.readers.table.grid import Column, matches, to_floats

#: The names under which readers ask for amounts of money.
MONEY_NAME = re.compile(
    r"(?i)(?:.*_)?(?:value|loss|cost|amount|premium|limit|deductible)|.*tiv|(?:acc|reins)currency"
    r"|building|(?:non)?structural|contents|other|bi|business_interruption"
)
#: Money that is no part of a loss, and figures for each unit of something.
_NO_EXPOSURE = re.compile(
    r"premiums?|prem|premio|premi|primas?|primes?|pra?emien?|\w*pramie|ασφαλιστρ\w+|[gn][wep]p|epi"
    r"|brokerage|commission"
)
#: Words that head rates, charges and counts, and values too.
_EITHER = re.compile(
    r"rate|tasso|tasa|avg|average|per|tax(?:es)?|fees?|dwellings?|households?|houses|units|transit"
)
_QUALIFIER = re.compile(r"(?i)[(\[].*|[ _](?:incl?|including|excl?|excluding|ex|plus|net of)[ _.].*")
#: Words that say what a column holds when they come first, as in "Codice cliente". Others do when last.
_A_LABEL = re.compile(
    r"id|no|nr|num|numero|number|ref|cod|code|codice|codigo|κωδικοσ|αριθμοσ|αρ|tel|vat|afm|αφμ|zip|postal|plz|date"
    r"|fecha|datum|ημερομηνια|area|surface|superficie|εμβαδον|distance|dist|population|capacity|energy"
)
_MONEY = re.compile(
    r"\w*values?|tiv|\w+tiv|costs?|amounts?|amt|sums?|si|tsi|insured|valor[ei]?|valeurs?|\w*werte?|\w*summe"
    r"|importo|importe|montant|somma|suma|capital[ei]?|asegurad\w+|assicurat\w+|αξια|κεφαλαιο|ποσο|bedeli?"
    r"|conten[tui]\w*|περιεχομεν\w+|stocks?|inventory|rents?|rental|income|machinery|equipment|bpp|bi|profits?"
    r"|loss(?:es)?|damages?|goods|improvements|interruption|furniture|payroll|fabbricat[oi]|merci"
)
_ORDINARY = re.compile(
    # identity
    r"ids?|\w*[^aeiou\W]id|uid|uuid|fid|no|nr|num|numero|nummer|\w+nummer|\w*number|n|ref|reference|key|\w*codes?"
    r"|cod|codice|codigo|κωδικοσ|αριθμοσ|αρ|index|serial|seq|row|line|version|phone|telephone|tel|fax|vat|afm"
    r"|αφμ|iban|sic|naics|nace|ateco|istat|insee|fips|nuts\d?|geoid|census|tract|parcel|cent(?:re|er)|scheme"
    # place
    r"|zip\d?|postal|plz|postleitzahl|cap|cp|τκ|cresta|zone|zona|lat|latitude|lon|long|lng|longitude|x|y|z"
    r"|easting|northing|elevation|elev|altitude|height|altezza|altura|υψοσ|depth|distance|dist|slope|vs30"
    r"|km|ft|feet|metres|meters|address|street|geocode\w*"
    # time
    r"|years?|yr|yearbuilt|built|yob|age|anno|ano|annee|\w*jahr|ετοσ|yili?|dates?|data|fecha|datum|ημερομηνια"
    r"|time|timestamp|months?|days?|hours?|minutes?|seconds?|period|inception|expiry|duration|quarter"
    r"|hr|mn|sec|description"
    # size and use
    r"|floors?|stor(?:eys?|ies|y)|levels?|piani|pisos|plantas|etages?|etagen|geschosse|οροφ\w+|rooms?|beds?"
    r"|\w*area|sqm|sqft|sq|sf|m2|m3|ft2|mq|square|footage|surface|superficie|\w*flache|εμβαδον|τμ|gfa|size|volume"
    r"|occupants?|occupanti|ocupantes|occupancy|residents?|people|persons?|population|pop|inhabitants|abitanti"
    r"|κατοικοι|employees|staff|headcount|night|count|qty|quantity"
    r"|capacity|class|category|type|grade|score|rating|flag|weight|sprinkler\w*|soil|liquefaction"
    r"|confidence|quality|match|accuracy"
    # earthquakes and their tolls
    r"|mag|magnitude|magnitudo|magnitud|mw|ml|ms|mb|mmi|intensity|pga|pgv|energy|deaths?|dead|fatalities"
    r"|casualties|injur\w+|homeless|affected|missing|victims|muertos|morti|cpi"
)
#: Headings that name a thing, whose numbers are its ids when the heading says no more.
_A_THING = re.compile(
    r"policy|pol|polizza|poliza|police|συμβολαιο|account|acct|contract|certificate|customer|client|loc|location"
    r"|site|item|branch|agent|broker|event|claim|region|district|municipality|comune|province|county|portfolio"
)
_COUNT = re.compile(r"buildings|bldgs|edifici|edificios|κτιρια|risks|policies|claims|locations")
_TERM = re.compile(
    r"(?:loc|pol|min|max)?ded|\w*deduct\w*|deducible|excess|xs|sir|retention|\w*limit\w*|attachment|coinsur\w*"
    r"|coass\w+|coaseguro|\w*participa\w+|shares?|quota|cuota|quote|\w*anteil|ceded|cession|cover|coverage"
    r"|cobertura|copertura|franchi\w+|franquicia|scoperto|massimale|selbstbe\w+|plafond|muafiyet|απαλλαγη"
    r"|οριο|συμμετοχη|(?:our|signed|written)(?:share|line)|signed|indemnity"
)
UNIT_WORDS = re.compile(
    r"units?|uom|unita|unidad(?:es)?|unite|einheit|μοναδα|birimi?|currency|curr?|ccy|valuta|moneda|moeda|divisa"
    r"|devise|monnaie|wa?e?hrung|νομισμα|denomination"
)

_AFFIX = rf"(?:\p{{Sc}}|{CURRENCY})"
_GAP = "[ \u00a0\u202f]"
_AN_AMOUNT = (
    rf"(?:[~≈<>] ?|(?:ca?|approx)\.? )?[-+(]?(?:{_AFFIX}{_GAP}?)?-?"
    rf"(?:\d+(?:(?:,\d\d)*(?:[.,'’]|{_GAP})\d{{3}})*(?:[.,]\d+)?|[.,]\d+)"
    rf"{_GAP}?(?:%|k|m|mn|mio\.?|bn|millions?)?{_GAP}?{_AFFIX}?[-)]?(?: ?\*+| \(\D+\))?"
)


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    """The folded words of a heading such as YearBuilt or TOTAL_AREA_SQM. Trailing digits count apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading[:200])
    spaced = re.sub(r"(?<=[^\W\d_]{3})(?=\d)", " ", spaced)
    return tuple(filter(None, map(fold, re.findall(r"[^\W_]+", spaced))))


def says(heading: str, words: re.Pattern[str] | str) -> bool:
    return any(re.fullmatch(words, word) for word in words_of(heading))


def kind_of_heading(heading: str) -> str:
    """One of "ordinary", "term", "money", "count", "unknown", and "mixed" if only some words are ordinary."""
    words = [word for word in words_of(_QUALIFIER.sub("", heading) or heading) if not word.isdecimal()]
    if not words:
        return "unknown"
    is_term = says(heading, _TERM) or _TERM.fullmatch("".join(words)) is not None
    if says(heading, _NO_EXPOSURE) and not is_term and not says(heading, "materi[ae]s?"):
        return "ordinary"
    if says(heading, _EITHER) and not is_term:
        return "mixed"
    if is_term or says(heading, _MONEY):
        labels = (
            r"id|no|nr|number|code|cent(?:re|er)|year|date|type|class|area|ratio|period|months|days|descr\w*"
        )
        if not re.fullmatch(labels, words[-1]):
            return "term" if is_term else "money"
        return "mixed" if re.search(r"\d", heading) else "ordinary"
    is_label = "#" in heading or _A_LABEL.fullmatch(words[0]) or all(map(_A_THING.fullmatch, words))
    if is_label or _ORDINARY.fullmatch(words[-1]):
        return "ordinary"
    if any(map(_ORDINARY.fullmatch, words)):
        return "ordinary" if _A_THING.fullmatch(words[-1]) else "mixed"
    return "count" if says(heading, _COUNT) else "unknown"


def rough_numbers(column: Column, delimiter: str | None) -> Floats:
    """The numbers of a column in any dress, with NaN for other cells. It is for judging, and never fails."""
    text = column.text
    may_group = delimiter not in (",", "|", " ") and (column.typed is None or not column.typed.any())
    if not (may_group and matches(text[:200], r"(?:-?\d{1,3}(?:\.\d{3})?)?").all()):
        try:
            values = to_floats(text)
            return np.where(np.abs(values) < 1e100, values, np.nan)
        except pa.ArrowInvalid:
            pass
    text = pc.if_else(matches(text, _AN_AMOUNT) & (pc.binary_length(text).to_numpy() < 40), text, "")
    text = pc.replace_substring_regex(text, r"\pL\.|[^\d.,]", "")
    text = pc.replace_substring_regex(text, r"^(0?)[.,](\d+)$|[.,](\d\d?|\d{4,})$", r"\1d\2\3")
    return to_floats(pc.replace_substring(pc.replace_substring_regex(text, "[.,]", ""), "d", "."))


def few_entries(column: Column, most: int = 40) -> list[str]:
    """The different filled cells of a column that has only a few, or else none."""
    for text in (column.text[:1000], column.text):
        if len(different := text.unique()) > most:
            return []
    return [cell for cell in different.to_pylist() if cell]
