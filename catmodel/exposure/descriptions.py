"""What a spreadsheet's words and OED's codes say of a building, in English, Greek and Italian."""
# ruff: noqa: RUF001

import re
from math import inf

from catmodel.headings import fold

UNKNOWN = "unknown"
#: From the lowest to the highest possible value, of which either may be infinite.
Span = tuple[float, float]
ANY: Span = (-inf, inf)

CONSTRUCTIONS = (
    *("concrete", "concrete frame", "concrete walls", "precast", "steel", "timber", "masonry", "brick"),
    *("stone", "block", "adobe", "confined masonry", "reinforced masonry", "mixed", UNKNOWN),
)
OCCUPANCIES = ("residential", "commercial", "industrial", UNKNOWN)

_NOTHING = r"|0|na|nd|nan|none|null|unk|unknown|notknown|other|altro|sconosciut[ao]|nonnot[ao]|αγνωστ\w+|αλλο"
_CONCRETE = (
    r"concret|cemento|calcestr|hormig|σκυροδ|μπετ[οό]|\bbeton|pilot[iy]|πυλωτ|πιλοτ"
    r"|\b(?:rc|rcc|r c|cr|ca|c a|cls|οσ|ο σ)\b"
)
_MASONRY = r"mason|muratur|mampost|τοιχοπ|\b(?:mur|urm|m99)\b"
_UNITS = {
    "adobe": r"adobe|mud|terra cruda|ωμοπλ|πλιθ|\bado\b",
    "block": r"block|blocch|τσιμεντολιθ|\bcb\b",
    "stone": r"stone|rubble|pietr|sass[oi]|\btufo|\bλιθ|πετρ|\bst(?:rub|dre)\b",
    "brick": r"brick|matton|lateriz|τουβλ|πλινθ",
}
_STEEL = r"steel|metal|acciaio|\bferro\b|acero|χαλυβ|μεταλλ|σιδηρ|^s\b"
_TIMBER = r"wood|timber|legn|ligne|madera|ξυλ|^w\b"
_FRAME = r"frame|infill|telai|tampon|σκελετ|πλαισι|πληρωσ|\blfinf\b|\blfm\b"
_OPEN_FLOOR = r"pilot[iy]|πυλωτ|πιλοτ|soft stor|piano (?:soffice|debole)|open ground"
_OED_CONSTRUCTIONS = (
    *((5000, 5000, UNKNOWN), (5050, 5099, "timber"), (5101, 5101, "adobe"), (5102, 5102, "stone")),
    *((5105, 5107, "reinforced masonry"), (5109, 5109, "confined masonry"), (5100, 5149, "masonry")),
    *((5151, 5152, "concrete walls"), (5153, 5154, "concrete frame"), (5158, 5159, "concrete frame")),
    *((5155, 5157, "precast"), (5150, 5199, "concrete"), (5200, 5249, "steel")),
)
_OED_OCCUPANCIES = ((1050, 1099, "residential"), (1100, 1149, "commercial"), (1150, 1199, "industrial"))
_USES = {
    "industrial": (
        r"industr|warehouse|factory|workshop|capannon|magazzin|opifici|^ind\b"
        r"|βιομηχ|βιοτεχν|αποθηκ|εργοστ"
    ),
    "commercial": (
        r"commerc|shop|office|hotel|retail|store|restaurant|negozi|uffic|alberg|καταστημ|γραφει|ξενοδοχ|εμπορ"
        r"|επαγγελμ|^com\b"
    ),
    "residential": (
        r"resid|home|house|dwelling|flat|apartment|abitaz|appartam|casa|vill|condomin|^res\b"
        r"|κατοικ|διαμερ"
    ),
}
_BEFORE = r"before|\bpre|prior|prima|\bante|πριν|\bπρο\b|<"
_UP_TO = r"up to|until|fino|εωσ|μεχρι|earlier|≤|<="
_AFTER = r"after|\bpost|dopo|oltre|over|μετα|>"
_FROM = r"since|from|\bdal\b|απο|later|more|ανω|\+$|≥|>="


def _words(text: str) -> str:
    return " ".join(map(fold, re.findall(r"[^\W_]+", text)))


def says_nothing(text: str) -> bool:
    return re.fullmatch(_NOTHING, fold(text)) is not None


def _coded(text: str, ranges: tuple[tuple[int, int, str], ...]) -> str | None:
    code = re.match(r"(\d{4})(?!\d)", text)
    return next((name for low, high, name in ranges if code and low <= int(code[1]) <= high), None)


def construction_of(text: str) -> str | None:
    """One of `CONSTRUCTIONS`, or None for words that are not understood.

    What follows "with" describes a part, as in "stone with a timber roof", unless it is the frame.
    """
    if says_nothing(text):
        return UNKNOWN
    words = _words(text)
    main, *rest = re.split(r"\b(?:with|con|με)\b", words, maxsplit=1)
    bears = rest and re.search(r"frame|telai|σκελετ|shear|τοιχωμ|τοιχει|setti|διαζωμ|σεναζ", rest[0])
    return (
        _coded(text, _OED_CONSTRUCTIONS) or (None if bears else _construction(main)) or _construction(words)
    )


def _construction(words: str) -> str | None:
    def has(pattern: str) -> bool:
        return re.search(pattern, words) is not None

    plain = has(r"unreinforced|(?:un|non|not) reinforced|non armat|αοπλ")
    units = [name for name, pattern in _UNITS.items() if has(pattern)]
    masonry, concrete = bool(units) or has(_MASONRY), has(_CONCRETE) and not plain
    if has(r"\bmix|\bmist[ao]|μ[ε]?ικτ"):
        return "mixed"
    if has(r"confin|διαζωμ|σεναζ|\bmcf\b") and not has("unconfin"):
        return "confined masonry"
    if "block" in units and not has(rf"{_FRAME}|reinforced concrete|armato|apartment|flats|office"):
        concrete = False
    if has(r"precast|pre cast|\bcap\b|c a p|\bcr pc\b") or (
        has("prefab|προκατ") and not has(f"{_STEEL}|{_TIMBER}")
    ):
        return "precast"
    if concrete and has(r"shear|dual|setti|pareti|τοιχωμ|τοιχει|concrete walls?|\blwal\b"):
        return "concrete walls"
    if concrete and has(_FRAME) and not has(f"(?:{_STEEL}|{_TIMBER}) frame"):
        return "concrete frame"
    steel = has(_STEEL) and not has("steel reinforced")
    if (steel or has(_TIMBER)) and has(_FRAME):
        return "steel" if steel else "timber"
    if sum((concrete, masonry, steel, has(_TIMBER))) > 1:
        return "mixed"
    if (masonry and not plain and has(r"reinforced|armata|οπλισμεν")) or has(r"^(?:mr|rm\d?)\b"):
        return "reinforced masonry"
    if masonry:
        return units[0] if len(units) == 1 or (units and units[0] in ("adobe", "block")) else "masonry"
    return "concrete" if concrete else "steel" if steel else "timber" if has(_TIMBER) else None


def has_open_floor(text: str) -> bool:
    """Whether a construction's words tell of pilotis, or of another soft storey."""
    words = _words(text)
    denied = re.search(rf"\b(?:no|non|not|without|senza|χωρισ) (?:piano )?(?:{_OPEN_FLOOR})", words)
    return not denied and re.search(_OPEN_FLOOR, words) is not None


def occupancy_of(text: str) -> str:
    words = _words(text)
    found = (name for name, pattern in _USES.items() if re.search(pattern, words))
    return _coded(text, _OED_OCCUPANCIES) or next(found, UNKNOWN)


def years_of(text: str) -> Span:
    """The years that a cell allows, as in 1975, 1970s, 1961-1970, "before 1960" or a date."""
    text = re.sub(r"^([12])[.,](\d{3})$", r"\1\2", text)
    years = [
        int(year) for year in re.findall(r"(?<![\d.,])(?:1\d|20)\d\d(?!\d)|(?<=\d\.)(?:1\d|20)\d\d$", text)
    ]
    if len(years) == 1 and re.search(r"0'?s\b|δεκαετ|anni", text.casefold()):
        return years[0], years[0] + 9
    if (
        len(years) == 1
        and (end := re.fullmatch(r"\d{4} ?[-–/] ?(\d\d)", text))
        and int(end[1]) > max(years[0] % 100, 12)
    ):
        years.append(years[0] // 100 * 100 + int(end[1]))
    return _span(text, years)


def floors_of(text: str) -> Span:
    """The floors above ground that a cell allows, as in 3, 3-5, 6+ or "ground + 2"."""
    words = _words(text)
    numbers = [int(number) for number in re.findall(r"\d{1,9}", re.sub(r"[.,]0+$", "", text))]
    if re.match(r"(?:g|gf|ground|pt|piano terra|ισογει\w+)\b", words) and len(numbers) < 2:
        numbers, text = [1 + sum(numbers)], ""
    if text.startswith("-") or re.search(r"\d[.,+]\d*[1-9]", text) or not all(0 < n < 200 for n in numbers):
        return ANY
    return _span(text, numbers)


def _span(text: str, numbers: list[int]) -> Span:
    if len(numbers) != 1:
        return (min(numbers), max(numbers)) if len(numbers) == 2 else ANY
    number, said = numbers[0], f"{_words(text)} {text}"
    sides = ((_UP_TO, (-inf, number)), (_BEFORE, (-inf, number - 1)), (">=", (number, inf)))
    for pattern, span in (*sides, (_AFTER, (number + 1, inf)), (_FROM, (number, inf))):
        if re.search(pattern, said):
            return span
    return number, number
