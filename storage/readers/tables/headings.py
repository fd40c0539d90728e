"""What a column's heading says: the quantity and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, cast

from ....common.units import factors

Quantity = Literal[
    "volume", "concentration", "conductivity", "current", "absorbance", "ph", "potential",
    "accessory", "label", "result", "unknown",
]  # fmt: skip
"""An accessory column is time, temperature, a row number, a step or a spread: never the curve, unless asked for.
A label says which curve a row belongs to, and a result is an end point that someone has already found."""

ML_PER_UNIT = factors("mL", "µL", "L", to="mL")

# Patterns are matched against text in lower case without accents, in which the micro sign is a "u".
_VOLUME_UNITS = {
    "mL": r"mls?|cm\^?3|cc|mill?ilit(?:er|re|ro)s?|мл",
    "µL": r"ul|mm\^?3|mi[ck]ro ?lit(?:er|re|ro)s?|мкл",
    "L": r"l|dm\^?3|lit(?:er|re|ro)s?",
}
_PER_LENGTH = r"(?: ?/ ?c?m|[ .·*]c?m\^?[-−]1|[ _]per[ _]c?m|_c?m)"
_UNITS: dict[Quantity, str] = {
    "volume": "|".join(_VOLUME_UNITS.values()),
    "conductivity": rf"[umd]?s{_PER_LENGTH}|(?:micro|milli|[um])? ?(?:siemens|mhos?){_PER_LENGTH}?",
    "concentration": r"(?:[umn]?mol|[um]?g)(?: ?/ ?|[ .·*]|_per_|_)(?:m?l|dm\^?[-−]?3|kg)(?:\^?[-−]1)?|ppm|[um]m",
    "current": r"[umnp]a|(?:micro|milli|nano)? ?amp(?:ere)?s?",
    "potential": r"mv|(?:milli)?volts?|m?v vs\.? .*",
}
_ACCESSORY = re.compile(
    r"\b(?:standard dev\w*|std\w*|st dev|sd|error|uncertainty|increments?|steps?|delta|drift|derivative|time|zeit"
    r"|temps|tiempo|tempo|temp|temperatur\w*|date|datum|fecha|hora|heure|duree|uhrzeit|ableitung|derivee|derivada"
    r"|\w*abweichung|ecart|desviacion|desvio|incremento|inkrement|fehler|erreur|erro)\b"
    r"|^(?:δ|d[vek]\b|d ?2|dph|dmw)"
    r"|^(?:t|n|no|nr|#|index|id|point|row"
    r"|reading no|s no|sr no|numero|nummer|punkt|punto|ponto)(?: \d+)?$"
)
_LABEL = re.compile(
    r"(?:sample|run|curve|titration|replicate|trial|series|group|batch|report|experiment|scan|probe|versuch|messung"
    r"|kurve|echantillon|essai|courbe|serie|muestra|ensayo|curva|replica|amostra|ensaio)(?: (?:id|no|nr|number|name))?"
)
_RESULT = re.compile(r"\b(?:v ?eq|eqp|ep|end ?point|endpunkt|[ae]quivalen\w*|p[uo]nto final)\b")
_NAMES: dict[Quantity, str] = {
    "conductivity": r"\b(?:cond|conduct\w*|condut\w*|conduc\w*|leitf\w*|leitwert|lf|ec|kappa)\b|^[κσχ]",
    "volume": r"\b(?:vol|volum\w*|\w+volumen|buret\w*|zugabe|verbrauch)\b",
    "concentration": r"\b(?:conc|concentra\w*|konz\w*|molarity)\b",
    "ph": r"\bph\b",
    "potential": r"\b(?:poten[tcz]ial|potentiel|\w*spannung|volta[gj]e|tension|tensao|emf|emk|fem|orp)\b",
    "current": r"\b(?:current|strom\w*|courant|corriente|corrente|intensite|intensidade?)\b",
    "absorbance": r"\b(?:abs|absorb\w*|absorv\w*|extin[ck]tion)\b",
}
_SYMBOLS: dict[str, Quantity] = {
    "v": "volume",
    **dict.fromkeys(("titrant", "titrante", "titulante", "valorante", "titrans"), "volume"),
    "c": "concentration",
    "g": "conductivity",
    "k": "conductivity",
    "i": "current",
    "e": "potential",
    "u": "potential",
}
# Units that mean something only where a unit is expected: "M" or "V" alone may as well be a name.
_BARE_UNITS: dict[str, Quantity] = {
    "S": "conductivity",
    "mS": "conductivity",
    "µS": "conductivity",
    "uS": "conductivity",
    "M": "concentration",
    "A": "current",
    "V": "potential",
    "pH": "ph",
    "s": "accessory",
    "min": "accessory",
    "°C": "accessory",
}
_TOLERANCE = re.compile(r"[(\[]\s*(?:±|\+/-)\s*[\d.,]+\s*[)\]]|(?:±|\+/-)\s*[\d.,]+")
# No heading is longer, and the patterns here would take their time over a page of text.
_LONGEST_HEADING = 200
# East Asian keyboards type wide forms of the ASCII characters.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_BRACKETS = re.compile(r"[(\[]\s*(?:in\s+|en\s+)?([^()\[\]]*?)\s*[)\]]")


@dataclass(frozen=True)
class Heading:
    text: str
    name: str
    """The heading without its unit."""
    quantity: Quantity
    unit: str
    """As written; "" when there is none."""

    @property
    def volume_unit(self) -> str | None:
        """The key of `ML_PER_UNIT` that the unit stands for."""
        return next((unit for unit, form in _VOLUME_UNITS.items() if re.fullmatch(form, fold(self.unit))), None)


def fold(text: str) -> str:
    """Lower case, without accents, superscripts or the micro sign."""
    letters = unicodedata.normalize("NFKD", text).casefold().replace("μ", "u")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def unit_quantity(unit: str) -> Quantity | None:
    folded = fold(unit.strip("()[] "))
    for quantity, form in _UNITS.items():
        if re.fullmatch(form, folded):
            return quantity
    return _BARE_UNITS.get(unit.strip("()[] ").replace("μ", "µ"))


@lru_cache(maxsize=1024)
def parse_heading(text: str) -> Heading:
    name, unit = _split_unit(_TOLERANCE.sub("", text[:_LONGEST_HEADING].translate(_FULL_WIDTH)).strip())
    words = " ".join(re.findall(r"[^\W\d_]+|\d+|#", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))))
    by_unit = unit_quantity(unit)
    by_name = _first_named(words)
    if by_name == "volume" and by_unit == "concentration":
        name, unit, by_unit = text, "", None  # "Volume of NaOH (mol/L)" gives the titrant's strength.
    if (by_name, unit) in (("volume", "V"), ("absorbance", "A")):
        unit, by_unit = "", None  # The quantity's symbol.
    if _LABEL.fullmatch(words) and not unit:
        return Heading(text, name, "label", unit)
    if _RESULT.search(words) and by_unit in ("volume", None) and by_name in ("volume", None):
        return Heading(text, name, "result", unit)
    # "Conductivity (temp. compensated)" is no temperature.
    if _ACCESSORY.search(words) and not re.search(r"\b(?:comp|corr)", words):
        return Heading(text, name, "accessory", unit)
    return Heading(text, name, by_unit or by_name or _SYMBOLS.get(words.partition(" ")[0], "unknown"), unit)


def _first_named(words: str) -> Quantity | None:
    """Later words only qualify the first: "vol_cond" is a volume, "conductivity, volume corrected" is not."""
    found = [(match.start(), quantity) for quantity, form in _NAMES.items() if (match := re.search(form, words))]
    return cast(Quantity, min(found)[1]) if found else None


def _split_unit(text: str) -> tuple[str, str]:
    """Units stand in brackets, after a solidus, comma, space or underscore, or first, as in "mL of NaOH"."""
    brackets = list(_BRACKETS.finditer(text))
    for match in reversed(brackets):
        if unit_quantity(match[1]):
            return (text[: match.start()] + text[match.end() :]).strip() or text, match[1]
    if text not in _BARE_UNITS and unit_quantity(text):
        return text, text
    for match in re.finditer(r"(?:\s+in)?[\s/,_]+", text):
        name, unit = text[: match.start()], text[match.end() :]
        quantity = unit_quantity(unit)
        # In "NaOH 0.1 mol/L" and "at 25 °C" the unit belongs to the number.
        if quantity in ("concentration", "accessory") and name[-1:].isdigit():
            break
        # One letter may be a subscript, as in "x_L".
        is_litres = quantity == "volume" and fold(name).startswith("v")
        if quantity and unit != "pH" and (len(unit) > 1 or "/" in match[0] or is_litres):
            return name, unit
    for before, word in pairwise(["", *re.split(r"[\s_,()\[\]]+", text)]):
        if len(word) > 1 and unit_quantity(word) == "volume" and not before[-1:].isdigit():
            return text, word
    if brackets and brackets[-1].start() > 0:
        return text[: brackets[-1].start()].strip(), brackets[-1][1]
    return text, ""
