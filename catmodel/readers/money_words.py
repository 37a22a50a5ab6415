"""How currencies and multiples are written: in a heading's unit, a cell, a cell's format or a title."""
# ruff: noqa: RUF001

import re
from math import prod

from catmodel.headings import CURRENCIES

_FURTHER_CODES = (
    "AZN BAM BDT DOP DZD EGP FJD GTQ HNL IRR JMD JOD KES KZT LKR MKD MMK MYR NGN NPR PGK PKR QAR RUB THB TND "
    "TTD UAH UYU UZS VND XCD"
)
#: The sign of a currency, in lower case.
SIGN = r"(?:us|nz|mx|nt|\b(?:hk|ca|au|mex|[racs]))\$|[€£$¥₠-⃀฿]"
PESOS = ("MXN", "ARS", "CLP", "COP", "DOP", "PHP", "UYU")
#: The code of each way to write a currency, or "" where several share it.
CODES = {
    **dict.fromkeys(("€", "euro", "euros", "ευρώ"), "EUR"),
    **dict.fromkeys(("$", "¥", "dollar", "dollars", "pesos"), ""),
    "£": "GBP",
    "sterling": "GBP",
    "₺": "TRY",
    "tl": "TRY",
    "₹": "INR",
    "₪": "ILS",
    "₩": "KRW",
    "₱": "PHP",
    "₽": "RUB",
    "zł": "PLN",
    "kč": "CZK",
    "lei": "RON",
    "лв": "BGN",
    "yen": "JPY",
    "円": "JPY",
    "us$": "USD",
    "r$": "BRL",
    "a$": "AUD",
    "c$": "CAD",
    "nz$": "NZD",
    "mx$": "MXN",
    "nt$": "TWD",
    "hk$": "HKD",
    "s$": "SGD",
    "ca$": "CAD",
    "au$": "AUD",
    "mex$": "MXN",
    "rmb": "CNY",
    **{code: code.upper() for code in CURRENCIES},
    **{code.lower(): code for code in re.findall(r"\w+", _FURTHER_CODES)},
}
#: Names that are never applied, since most stand for several currencies or are ordinary words too.
_NAMES = {
    r"francs?|franken|franchi|s?fr\.": "CHF XOF XAF XPF",
    r"lir[ae]s?|lirası": "TRY",
    r"pounds|sterline|libras": "GBP EGP",
    r"[tm]?kr|kron(?:or|er|ur)": "SEK NOK DKK ISK",
    r"rupees|rupiah|rs\.": "INR IDR PKR NPR",
    r"yuan": "CNY",
    r"baht": "THB",
    r"pesos?": " ".join(PESOS),
    r"u\.?s\.? dollars": "USD",
    r"canadian dollars": "CAD",
    r"australian dollars": "AUD",
    r"(?:new zealand|nz) dollars": "NZD",
    r"singapore dollars": "SGD",
    r"hong kong dollars": "HKD",
    r"ro?ubles|руб\w*": "RUB",
    r"forints?": "HUF",
    r"z[lł]ot(?:ys?|ych)": "PLN",
    r"reais": "BRL",
    r"soles": "PEN",
    r"dinars": "RSD DZD",
    r"dirhams": "AED MAD",
    r"shekels": "ILS",
    r"drachmas|δραχμ\w+": "GRD",
    r"d[oó]lares|dollari|δολ[άα]ρι\w+": "USD",
    r"uf": "CLF",
}
_THOUSAND = r"thousands?|tausend|tsd|milliers?|mila|migliaia|milhares|χιλ\w*"
_MILLION = r"mln|mio|mdp|millions?|millionen|milioni|millones|milhões|milyon|εκατ\w*"
_BILLION = r"bn|billions?|miliardi|milliard(?:s|en)?|mrd"
#: The words of a unit multiply, as in "miles de millones" and "1,000,000".
_MULTIPLES = {
    r"[x1s]|in|of|de|di|en|em|d|σε": 1.0,
    rf"[kt]|1?000|miles|{_THOUSAND}": 1e3,
    rf"m|mn|mm|1000000|{_MILLION}": 1e6,
    _BILLION: 1e9,
}
#: Any currency, for a pattern that ignores case.
CURRENCY = "|".join(re.escape(sign) for sign in sorted(CODES, key=len, reverse=True))

_NAMED = rf"(?<![^\W\d])(?:{CURRENCY})(?![^\W\d])"
_IN = r"(?:\b(?:in|en|em|σε|x)\s*|[:(\[]\s*|^)"
_LONG = rf"\b(?:miles de millones|miles(?= de)|{_THOUSAND}|{_MILLION}|{_BILLION}|lakhs?|crores?)\b\.?"
_ZEROS = r"(?<![\d.,])(?<!\d[ '’])(?:['’]?000(?:[ ,.'’]?000)?(?:['’]?s)?)(?![.,]?\d)"
_POWER = r"1(?:[ ,.'’]?000){1,2}(?![.,]?\d)"
_OF = r"\s*(?:of |de |di |d['’])?(?:us )?"
_STATED_MULTIPLE = re.compile(
    rf"{_NAMED}[\s,(]*(?:in )?(?:{_LONG}|{_ZEROS}|(?:k|m|mn|mm)\b)|(?:{_LONG}|{_ZEROS}){_OF}{_NAMED}"
    rf"|\b[kmt] ?(?:{CURRENCY})(?!\w)|[€£$](?:k|m|mn|mm|bn)\b"
    rf"|{_IN}(?:{_LONG}|{_ZEROS})(?=\s*(?:$|[.,;)\]]|unless))"
    rf"|\b(?:in|en|x|units?:?) ?{_POWER}(?=\s*(?:$|[.,;)\]]|s\b|{_NAMED}))"
)
#: What may be a multiple, in other languages and spellings. It draws a warning, and is never applied.
_DOUBTFUL_MULTIPLE = re.compile(
    r"\b(?:t[iy]s\.|tysi[aą]c\w+|[tm]kr|tus[ei]n(?:tals?|de?r?)?|duizend\w*|tuhat\w*|тыс\w*|хил\w*|мл[нр]д?|ezer"
    r"|ribu(?:an)?|juta(?:an)?|in hundreds|in mill?|mil+[ij]o[ane]\w*|milli[oó])(?!\w)|[千万萬億亿]"
    rf"|\b(?:bin|mil|mii|mill|t[iy]s|mm)\.?{_OF}{_NAMED}|{_NAMED} ?(?:mil|mill)\b|(?<!\d)[/÷×*] ?{_POWER}"
    rf"|(?:{_NAMED} ?{_POWER}|{_POWER} ?{_NAMED})(?=\s*(?:$|[.,;)\]]))"
    r"|\b(?:values?|amounts?|figures|sums|tiv|loss(?:es)?)\b[^,;]{0,20}(?:\bin |\()(?:k|m|mn|mm)\b(?![²/])"
)
#: A sum such as "EUR 4.6 million", which says nothing of the table's unit. A year is no sum.
_NUMBER = r"(?<![\d.,'’])(?!(?:19|20)\d\d\b|0|1(?:[ ,.'’]?000){1,2}(?![.,]?\d))\d[\d.,]*(?: \d{3})*"
_SUM = re.compile(
    rf"{_NAMED}\s*{_NUMBER}\s*(?:{_LONG}|(?:k|m|mn)\b)?|{_NUMBER}\s*(?:(?:{_LONG}|[km])(?:{_OF}{_NAMED})?|{_NAMED})"
)


def unit_words(unit: str) -> list[str]:
    """The words, numbers and signs of a unit. One such as kEUR or EURm is two."""
    words: list[str] = []
    for word in re.findall(rf"{SIGN}|\d+|[^\W\d_]+", unit.casefold()):
        if word[0] in "kmt" and word[1:] in CODES:
            words += [word[0], word[1:]]
        elif word[:3] in CURRENCIES and word[3:] in ("k", "m", "mn", "mm", "bn"):
            words += [word[:3], word[3:]]
        else:
            words.append(word)
    return words


def currency_in(unit: str) -> str:
    """The currency that a unit such as "k€" or "USD m" names, or ""."""
    return next((code for word in unit_words(unit) if (code := CODES.get(word))), "")


def _size(word: str) -> float | None:
    return next((size for pattern, size in _MULTIPLES.items() if re.fullmatch(pattern, word)), None)


def multiple_in(unit: str) -> float:
    return prod(_size(word) or 1.0 for word in unit_words(unit)[:12])


def strange_words(unit: str) -> list[str]:
    """The words of a unit that are neither a currency nor a multiple."""
    return [word for word in unit_words(unit) if word not in CODES and _size(word) is None]


def is_money_unit(text: str) -> bool:
    """Whether a cell is a currency, a multiple in words, or both. A bare "m" or "1000" may be much else."""
    words = unit_words(text[:60])
    named = any(word in CODES for word in words) or re.search(rf"{_LONG}|^['’]000|^000s", text.casefold())
    return bool(named) and not strange_words(text[:60])


def _without_sums(title: str) -> str:
    return _SUM.sub(" ? ", title.casefold())


def hints_at_multiple(title: str) -> bool:
    text = _without_sums(re.sub(r"(?<!\d)10(?:\^[369]|[³⁶⁹])", "thousands", title))
    return bool(
        _STATED_MULTIPLE.search(text)
        or re.search(f"{_LONG}|{_ZEROS}", text)
        or _DOUBTFUL_MULTIPLE.search(text)
    )


def names_another_currency(title: str, codes: set[str]) -> bool:
    """Whether a sentence names a currency in words, such as "Swiss francs", that is not in ``codes``."""
    text = _without_sums(title)
    named = (own for name, own in _NAMES.items() if re.search(rf"(?<!\w)(?:{name})(?!\w)", text))
    if not codes and re.search("dollars|pesos", text):  # as with their sign, only a study can be at odds
        return False
    labelled = re.findall(r"(?i:currency|ccy)\W{1,3}([A-Z]{3}|[A-Z][a-z]{2,3})$", title)
    strange = [word.upper() for word in labelled if word.casefold() not in CODES]
    return any(codes.isdisjoint(own.split()) for own in (*named, *strange))


def multiple_in_title(title: str) -> float:
    """The multiple that a sentence such as "All amounts in EUR thousands" states beyond doubt, or else 1."""
    sizes = {multiple_in(found[0]) for found in _STATED_MULTIPLE.finditer(_without_sums(title))}
    return sizes.pop() if len(sizes) == 1 else 1.0


def currencies_in_title(title: str) -> set[str]:
    """The codes of the currencies that a sentence names as a unit, with "$" for any dollar or peso."""
    text, found = _without_sums(title), set()
    beside_multiple = [word for part in _STATED_MULTIPLE.finditer(text) for word in unit_words(part[0])]
    for word in set(unit_words(text)) & set(CODES):
        in_capitals = len(word) == 3 and word.upper() in title and not title.isupper()
        introduced = re.search(rf"(?:{_IN}|currency |\bus ){re.escape(word)}\s*(?:$|[^\w\s]|unless)", text)
        if not word.isalpha() or in_capitals or introduced or word in beside_multiple:
            found.add(CODES[word] or ("JPY" if word == "¥" else "$"))
    return found
