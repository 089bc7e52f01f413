"""Which columns of a study record vaccination, to judge by their names and values.

`find_records` is quick to suspect, since it only decides what a prediction says about itself.
`read_status` decides the sign of an estimate, so it names an unvaccinated level only if that is
plain.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from finalsize.data.households import Households
from finalsize.data.tables.levels import order_levels
from finalsize.data.tables.values import LABEL_CODE
from finalsize.inference.runs.run import Run
from finalsize.model.people import MOST_LEVELS, as_text

_VACCINE_WORDS = re.compile(
    r"(?<!vi)vax|vacc|va[ck](?:in|sin|un)|immuni[sz]|inoculat|geimpft|impfung"
    r"|\b(?:un|non)?(?:vacs?|dose[sd]?|boost(?:ed|ers?)?|jab(?:s|bed)?)\b"
)
_NEGATION = re.compile(
    r"\b(?:un|non|no|not|nicht)(?:va|immuni|inoc|dose|boost|jab|ge)"
    r"|\b(?:un|non|no|not|none|never|without|zero|0|n|f|false|nee|nein|placebo|control)\b"
)
_UNKNOWN = re.compile(
    r"^$|\b(?:(?:un)?known?|unk|dk|(?:un)?sure|unclear|missing|refused|declined|prefer|na|n a)\b"
    r"|\bnot? (?:record|stated|asked|answer|applicable|available|data|info|report)"
)
_YES = re.compile(r"\b(?:yes|y|true|t|ja|oui|si|full|fully|partial|partially|partly|complete)\b")
_OF_OTHERS = re.compile(r"\b(?:index|primary|households?|hh|mother|father|parents?|others?)\b")
_NONE = r"(?:un|non|no|not|none|never|without|zero|0|false|nee|nein|placebo|control|saline|sham)"
_JAB = r"(?:va[cxk]\w*|immuni\w+|inoculat\w+|dose[sd]?|jab\w*|geimpft)"
_PLAINLY_NONE = re.compile(rf"{_NONE}(?: ?(?:{_JAB}|{_NONE}|arm|group|yet|received))*")
_NO_VACCINE = re.compile(
    rf"^(?!0 \d|non |no boost){_NONE}\b|\b(?:un|non ?|not |never ){_JAB}|^n$"
    r"|\b(?:placebo|ineligible|contraindicated|exempt|too young)\b"
)
_SURELY_SOME = re.compile(r"(?:yes|vaccinated)\b")
_NEGATIVE_NAME = re.compile(r"\b(?:un|non ?|not |never )(?:va|immuni)")
# Under these names, "yes" or 1 may well stand for the unvaccinated.
_DOUBTFUL_NAME = re.compile(
    r"\b(?:no(?! (?:of|doses)\b)|not|non|never|without|un[a-z]{4,}ed|placebo|control|naive"
    r"|susceptible|refus\w+|declin\w+|missed|missing|exempt\w*|zero|0 yes|yes 0"
    r"|no(?:vax|vacc\w*)|[ou]nge\w+|nicht|niet|sans|sin)\b"
)
_LEGEND = re.compile(r"\b(?:yes no|no yes|0 no 1 yes|1 yes 0 no)\b")
_ARM_NAME = re.compile(r"\b(?:arm|group|grp|allocation|code|type|brand|product)\b")
_ASIDE_NAME = re.compile(
    r"\b(?:date|days?|weeks?|months?|since|card|source|eligib\w+|intent\w*|willing\w*|hesitan\w+"
    r"|offered|prior|previous|last|boost\w*|side|reaction|known|verified|after|post)\b"
)
_GAP_CODE = re.compile(r"-\d+|9|9+[789]|77+|88+")
MOST_DOSES = 6  # a larger number is an age, a date or a code
VALUES_LISTED = 4


class VaccineRecord(NamedTuple):
    """A column that seems to say who was vaccinated.

    Attributes:
        column: its name in the data; "type" for the types.
        fitted: whether the model uses it.
        yes, no: the values that are read as vaccinated, and as not. Others cannot be told.
    """

    data: Households
    column: str
    fitted: bool
    yes: list[str]
    no: list[str]

    @property
    def name(self) -> str:
        """How a sentence refers to it."""
        return "the type" if self.column == "type" else f"the column '{self.column}'"

    def marks(self, count: int, among: str) -> str:
        """A clause that gives the count, and the values that were read as vaccinated."""
        listed = ", ".join(self.yes[:VALUES_LISTED]) + ", ..." * (len(self.yes) > VALUES_LISTED)
        read = f"value{'s' * (len(self.yes) > 1)} {listed}"
        return f"{self.name} ({read}) already marks {count:,} of {among} as vaccinated"

    def people(self, values: list[str] | None = None, types: Sequence[int] | None = None) -> int:
        """How many in the study have one of these values and types; by default any."""
        members, people = self.data.members, self.data.people()
        if values is not None:
            people *= as_text(self.data.column(self.column)).isin(values).to_numpy()
        return int((people if types is None else people[members["type"].isin(types)]).sum())

    def in_study(self) -> str:
        """A clause on how many of the study's people it marks."""
        if not self.yes:
            return f"{self.name} seems to record vaccination, but its values do not say whose"
        unclear = self.people() - self.people([*self.yes, *self.no])
        clause = self.marks(self.people(self.yes), f"the study's {self.people():,} people")
        return clause + f" (it does not say for {unclear:,})" * bool(unclear)


class Status(NamedTuple):
    """How the values of a column read, given that it records vaccination.

    Attributes:
        plain: the one value that plainly means unvaccinated, if there is one.
        without: every value that seems to mean no vaccine.
        unknown: those that mean that nobody knows.
        own: whether the column seems to be about each person, and not about their housemates.
    """

    values: list[str]
    plain: str | None
    without: list[str]
    unknown: list[str]
    own: bool


def read_status(data: Households, column: str) -> Status:
    """The reading of a column that is known to record vaccination."""
    found = data.column(column).dropna().drop_duplicates()
    values = order_levels(as_text(found))
    name = _words((data.type_column or "") if column == "type" else column)
    name = _LEGEND.sub("", name)
    coded = all(re.fullmatch(r"-?[\d.]+", value) for value in values)
    counted = coded and not data.per_person and column != "type" and set(values) - {"0", "1"}
    own = not (_OF_OTHERS.search(name) or counted)
    unknown = _unknown(values, coded)
    words = {v: _words(LABEL_CODE.sub("", v.casefold())) for v in values if v not in unknown}
    if coded:
        without = plain = _read_numbers(list(words), name)[1]
    elif set(words.values()) in ({"n", "y"}, {"f", "t"}):
        without = plain = [min(words, key=words.__getitem__)]
    else:
        without = [value for value, text in words.items() if _NO_VACCINE.search(text)]
        plain = [value for value in without if _PLAINLY_NONE.fullmatch(words[value])]
    spelled_out = [value for value, text in words.items() if _VACCINE_WORDS.search(text)]
    if column == "type" and not _VACCINE_WORDS.search(name) and set(spelled_out) - set(without):
        without = [value for value in words if value in without or value not in spelled_out]
    if not spelled_out and _NEGATIVE_NAME.search(name):
        without = plain = [value for value in words if plain and value not in plain]
    elif not spelled_out and _DOUBTFUL_NAME.search(name):
        without = plain = []
    if coded and (_ARM_NAME.search(name) or (len(words) > 2 and _ASIDE_NAME.search(name))):
        without = plain = []
    if {"no", "yes"} <= set(words.values()):  # beside which a third answer is rarely a product
        clear = [*without, *spelled_out]
        unknown += [v for v, text in words.items() if v not in clear and not _YES.search(text)]
        unknown = [value for value in unknown if words.get(value) != "no"]
    return Status(values, plain[0] if own and len(plain) == 1 else None, without, unknown, own)


def _unknown(values: list[str], coded: bool) -> list[str]:
    if coded:
        codes = [value for value in values if _GAP_CODE.fullmatch(value)]
        rest = [float(value) for value in values if value not in codes]
        return codes if len(rest) > 1 and max(rest) <= MOST_DOSES else []
    return [
        value
        for value in values
        if (_UNKNOWN.search(text := _words(value)) and not _SURELY_SOME.match(text))
        or _GAP_CODE.fullmatch(value)
        or text == "pending"
    ]


def belongs_with(value: str, chosen: str, others: list[str]) -> bool:
    """Whether `vaccinated adult` is to be compared with `chosen`, and not with one of `others`."""
    own = set(_words(value).split()) - set(_words(chosen).split())
    own = {word for word in own if not (_VACCINE_WORDS.search(word) or _NEGATION.search(word))}
    return not any(own & set(_words(other).split()) for other in others)


def suggests_vaccine(data: Households, column: str) -> bool:
    """Whether a column's name or values speak of vaccination."""
    if column in data.reading.unusable:
        return False
    values = data.column(column).dropna().drop_duplicates()
    texts = [(data.type_column or "") if column == "type" else column]
    texts += [] if pd.api.types.is_numeric_dtype(values) else list(values[:MOST_LEVELS])
    return any(_VACCINE_WORDS.search(_words(str(text))) for text in texts)


def about_status(column: str) -> bool:
    """Whether a name that speaks of vaccination can mean the status, and not its date or proof."""
    return not _ASIDE_NAME.search(_words(column))


def likely_vaccine(data: Households) -> str | None:
    """The one column that plainly records each person's own vaccination, if there is just one."""
    columns = [str(column) for column in data.covariates.columns]
    columns += ["type"] * (data.type_column not in columns and len(data.types) > 1)
    found = []
    for column in columns:
        if suggests_vaccine(data, column) and about_status(column):
            status = read_status(data, column)
            some = len(status.values) - len(status.without) - len(status.unknown)
            if status.plain and 0 < some <= MOST_DOSES and (data.per_person or column == "type"):
                found.append(column)
    return found[0] if len(found) == 1 else None


def find_records(run: Run) -> list[VaccineRecord]:
    """The types and columns by which someone in the study may be vaccinated."""
    data, recode = run.problem.prepared, run.model.recode
    used = {variable.column for variable in run.problem.design.coding.variables}
    types = _record(data, "type", "type" in used)
    records = [types or _record(run.data, "type", False)]  # a merge may have hidden them
    sources = {name: data.find_column(rule["from"]) for name, rule in recode.items()}
    hidden = {source for name, source in sources.items() if name in used} - used
    for column in map(str, data.covariates.columns):
        if column in used - {"type"} or column not in {"type", data.type_column, *hidden}:
            record = _record(data, column, column in used)
            if column in sources and not (record and record.yes):
                record = _recoded(data, column, sources[column], column in used) or record
            records.append(record)
    return [record for record in records if record is not None]


def _record(data: Households, column: str, fitted: bool) -> VaccineRecord | None:
    values = data.column(column).dropna().drop_duplicates()
    name = _words((data.type_column or "") if column == "type" else column)
    named, numeric = bool(_VACCINE_WORDS.search(name)), pd.api.types.is_numeric_dtype(values)
    if numeric and not named:
        return None
    labels = [str(label) for label in as_text(values.sort_values())]
    spelled_out = any(_VACCINE_WORDS.search(_words(label)) for label in labels)
    if not (named or spelled_out):
        return None
    # In a table of households, a number above 1 may count the vaccinated.
    if _OF_OTHERS.search(name) or (numeric and not data.per_person and values.max() > 1):
        return VaccineRecord(data, column, fitted, [], [])
    if all(label.isdecimal() for label in labels) or numeric:
        yes, no = _read_numbers(labels, name)
    else:
        yes, no = _read_words(labels, named)
    if _NEGATIVE_NAME.search(name) and not spelled_out:
        yes, no = no, yes
    return None if len(no) == len(labels) else VaccineRecord(data, column, fitted, yes, no)


def _read_numbers(labels: list[str], name: str) -> tuple[list[str], list[str]]:
    """0 is unvaccinated. Without a 0, the numbers may be codes, such as 1 for no and 2 for yes."""
    doses = {str(number) for number in range(MOST_DOSES + 1)}
    counts = "0" in labels or labels == ["1"] or "dose" in name
    if not counts or set(labels) - doses - {"9", "99", "999", "-1", "-9", "-99"}:
        return [], []
    return [label for label in labels if label in doses - {"0"}], ["0"] * ("0" in labels)


def _read_words(labels: list[str], named: bool) -> tuple[list[str], list[str]]:
    """Beside a level for the unvaccinated in a column so named, the rest are kinds of vaccine."""
    known = {label: words for label in labels if not _UNKNOWN.search(words := _words(label))}
    about = {
        label: words for label, words in known.items() if named or _VACCINE_WORDS.search(words)
    }
    no = [label for label, words in about.items() if _NEGATION.search(words)]
    yes = [
        label
        for label, words in about.items()
        if label not in no
        and ((named and no) or _VACCINE_WORDS.search(words) or _YES.search(words))
    ]
    if not named and not no:  # as in child, adult and vaccinated_adult
        no = [label for label in known if label not in yes]
    return yes, no


def _recoded(data: Households, column: str, source: str, fitted: bool) -> VaccineRecord | None:
    """A new level is vaccinated, or not, if all the values that it gathers are."""
    if (original := _record(data, source, fitted)) is None:
        return None
    old, new = as_text(data.column(source)), data.column(column)
    yes, no = (old.isin(values).groupby(new).all() for values in (original.yes, original.no))
    return VaccineRecord(data, column, fitted, list(yes.index[yes]), list(no.index[no]))


def _words(text: str) -> str:
    """`fluVax_2` as `flu vax 2`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced))
