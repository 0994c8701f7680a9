"""Names as CSV cells that a spreadsheet leaves as they are."""

import re

# In English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = """
    january february march april may june july august september october november december
    januar jänner februar märz mrz mai juni juli oktober dezember
    janvier février mars avril juin juillet août septembre octobre novembre décembre
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
    gennaio febbraio aprile maggio giugno luglio settembre ottobre dicembre
    janeiro fevereiro março maio junho julho setembro outubro novembro dezembro
    januari februari maart mrt mei augustus
"""
_MONTH_WORDS = {month[:length] for month in _MONTHS.split() for length in (3, 4, None)}
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?")
_BESIDE_NUMBERS = {"am", "pm", "a", "p", "t", "z", "年", "月", "日"}
_BESIDE_MONTHS = {"st", "nd", "rd", "th", "of", "de", *_BESIDE_NUMBERS}
# What would be run as a formula, or turned into a number, an error or a truth value.
_NOT_TEXT = re.compile(
    r"\s*[=+\-@']|[\t\r\n]|[\s.,:/%$€£¥()e+-]*\d[\d\s.,:/%$€£¥()e+-]*$|\s*(true|false)\s*$"
    r"|#(N/A|[A-Z/0]+[!?])$",
    re.I,
)
_WORD = re.compile(r"[^\W\d_]+")
_TIME = re.compile(r"\s*\d[\d:.]*(\s*[ap]m|\s+[ap])\s*|\s*\d[\d\s/.年月日-]*([t\s]\d+:.*)?")


def csv_cell(name: str) -> str:
    """The name, after an apostrophe if it would not be taken as text, and in quotes if need be."""
    if _NOT_TEXT.match(name) or _reads_as_date(name.lower()):
        name = f"'{name}"
    if re.search(r'[",;\s]', name):
        return '"' + name.replace('"', '""') + '"'
    return name


def _reads_as_date(name: str) -> bool:
    """Such as MARCH1, 1-Mar, Dec 2020, 5 PM or 2020-01-31T12:00."""
    if not re.search(r"\d", name) or re.search(r"[^\w\s,./:+-]|_", name):
        return False
    words = set(_WORD.findall(name))
    if words & _MONTH_WORDS:
        return all(w in _MONTH_WORDS or w in _BESIDE_MONTHS or _WEEKDAY.fullmatch(w) for w in words)
    return words <= _BESIDE_NUMBERS and bool(_TIME.fullmatch(name))
