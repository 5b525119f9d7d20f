"""A property, and its two spellings: `NAME:KIND`, and a table with nulls, values or cases."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from kron_spark.core import parsers
from kron_spark.core.errors import BadInput, suggestion
from kron_spark.core.properties.kinds import KINDS, Arguments, weighted_texts
from kron_spark.core.properties.logical_types import LogicalType, TypeId

KEYS = ("name", "kind", "values", "nulls", "by", "cases", "homophily")
CASE_KEYS = ("kind", "values")
SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Property:
    """A column of random values on vertices or edges."""

    name: str
    kind: str
    arguments: Arguments
    nulls: float = 0.0  # the share of the rows that have no value
    by: str = ""  # the earlier property whose value picks one of the `cases`
    cases: tuple[tuple[str, "Property"], ...] = ()  # A row that matches no case uses `kind`.
    homophily: float = 0.0  # how strongly a vertex's value follows its community's value

    def __str__(self) -> str:
        return f"{self.name}:{self._written_kind}"

    @property
    def _written_kind(self) -> str:
        arguments = ",".join(map(_written, self.arguments))
        return f"{self.kind}:{arguments}" if self.arguments else self.kind

    def to_json(self) -> str | dict[str, Any]:
        """The shortest spelling that reads back as this property."""
        table = {"name": self.name, **self._kind_table()}
        if self.nulls:
            table["nulls"] = self.nulls
        if self.homophily:
            table["homophily"] = self.homophily
        if self.by:
            table["by"] = self.by
            table["cases"] = {value: case._kind_table() for value, case in self.cases}
        if table.keys() == {"name", "kind"} and ":" not in self.name:
            return str(self)
        return table

    def _kind_table(self) -> dict[str, Any]:
        """The key `kind`, with the key `values` if the texts cannot be written after the kind."""
        texts = KINDS[self.kind].dictionary(self.arguments)
        if all(text and text == text.strip() and "," not in text for text in texts):
            return {"kind": self._written_kind}
        values = dict(self.arguments) if self.kind == "weighted" else list(self.arguments)
        return {"kind": self.kind, "values": values}

    @property
    def variants(self) -> list["Property"]:
        """The property of each case, and last this property, which covers the other rows."""
        return [*(case for _, case in self.cases), self]

    @property
    def format_version(self) -> int:
        return KINDS[self.kind].format_version if isinstance(self.to_json(), str) else 2

    @property
    def type(self) -> LogicalType:
        type_id = KINDS[self.kind].type_id
        if type_id is TypeId.VECTOR:
            return LogicalType(type_id, dimensions=self.arguments[0])
        return LogicalType(type_id)

    @property
    def is_updated(self) -> bool:
        """Whether an update gives the property a new value. A UUID names its row for good."""
        return any(variant.kind != "uuid" for variant in self.variants)

    @property
    def memory_bytes(self) -> float:
        return max(KINDS[each.kind].memory_bytes(each.arguments) for each in self.variants)

    @property
    def file_bytes(self) -> float:
        sizes = []
        for variant in self.variants:
            kind = KINDS[variant.kind]
            size_of = kind.file_bytes or kind.memory_bytes
            sizes.append(size_of(variant.arguments))
        return max(sizes)

    @property
    def bounds(self) -> Arguments:
        """The least and the greatest possible value of a numeric property."""
        bounds = [KINDS[variant.kind].bounds(variant.arguments) for variant in self.variants]
        return min(low for low, _ in bounds), max(high for _, high in bounds)

    @property
    def dictionary(self) -> tuple[str, ...]:
        """The user's texts, if every value is one of them."""
        each = [KINDS[variant.kind].dictionary(variant.arguments) for variant in self.variants]
        return tuple(text for texts in each for text in texts) if all(each) else ()

    @property
    def user_texts(self) -> list[str]:
        """The texts from the spec that may turn up in a value."""
        texts: list[str] = []
        for variant in self.variants:
            kind = KINDS[variant.kind]
            texts += kind.dictionary(variant.arguments)
            texts.append(kind.literals(variant.arguments))
        return [text for text in texts if text]


def parse_properties(given: Any) -> tuple[Property, ...]:
    """One property or a list of them, each written as a text or as a table."""
    spellings = [given] if isinstance(given, str | Mapping) else parsers.items(given)
    earlier: dict[str, Property] = {}
    properties = []
    for spelling in spellings:
        prop = _of_table(spelling, earlier) if isinstance(spelling, Mapping) else _of_text(spelling)
        properties.append(prop)
        earlier[prop.name] = prop
    return tuple(properties)


def _written(argument: Any) -> str:
    if isinstance(argument, tuple):
        return "{}={}".format(*argument)
    return argument.isoformat() if isinstance(argument, date) else str(argument)


def _of_text(given: Any) -> Property:
    """The property that is written as `NAME:KIND`."""
    if isinstance(given, Property):
        return given
    name, _, kind = str(given).partition(":")
    if not name.strip() or not kind.partition(":")[0].strip() or not name.isprintable():
        raise BadInput("is not of the form NAME:KIND, such as weight:double")
    return _of_kind(name.strip(), kind)


def _of_kind(name: str, text: str, values: Any = None) -> Property:
    """The property of a kind that is written as a text, with any `values` from its table."""
    kind, _, arguments = str(text).partition(":")
    kind = kind.strip().lower()
    if kind not in KINDS:
        raise BadInput(f"has the unknown kind {kind}; {suggestion(kind, KINDS)}")
    if SURROGATE.search(arguments):
        raise BadInput("is not valid UTF-8")
    if values is None:
        return Property(name, kind, KINDS[kind].parse(arguments))
    expected = {"choice": list | tuple, "weighted": Mapping}.get(kind)
    if arguments or not expected or not isinstance(values, expected) or not values:
        raise BadInput('takes values as a list for kind = "choice", or as a table for "weighted"')
    if not all(isinstance(text, str) and not SURROGATE.search(text) for text in values):
        raise BadInput("has values that are not text; put each in quotes")
    if isinstance(values, Mapping):
        return Property(name, kind, weighted_texts(values.items()))
    return Property(name, kind, tuple(values))


def _of_table(given: Any, earlier: Mapping[str, Property]) -> Property:
    """The property that is written as a table. Its `by` may name one of the `earlier` ones."""
    name = str(given.get("name") or given.get("Name") or "").strip()
    with parsers.within(f"has a property {name}, which" if name else "has a property that"):
        table = parsers.keyed(given, KEYS)
        if not name or not name.isprintable() or ":" in name:
            raise BadInput("needs a name, without a colon")
        shares: dict[str, Any] = {}
        for key in ("nulls", "homophily"):
            with parsers.within(f"has a value for {key} that"):
                shares[key] = parsers.share(table.get(key, 0))
        if ("by" in table) != ("cases" in table) or not table.keys() & {"kind", "cases"}:
            raise BadInput("needs a kind, or by together with cases")
        own = _of_kind(name, table["kind"], table.get("values")) if "kind" in table else None
        if "by" not in table and own:
            return replace(own, **shares)
        by = _earlier(str(table["by"]), earlier)
        cases = _cases(name, by, table["cases"])
        _check_cases(by, cases, own)
        return replace(own or cases[0][1], by=by.name, cases=cases, **shares)


def _earlier(name: str, earlier: Mapping[str, Property]) -> Property:
    """The earlier property that `by` names, which must be able to pick a case."""
    if name not in earlier:
        raise BadInput(
            f"has by = {name}, and no such property comes before it; move that one up. "
            f"Of those before it, {suggestion(name, earlier)}"
        )
    by = earlier[name]
    if not (by.dictionary or by.type.id in (TypeId.BOOLEAN, TypeId.LONG)):
        raise BadInput(f"has by = {name}, which is not a choice, weighted, bool, long or zipf")
    return by


def _values(by: Property) -> Sequence[str]:
    """The possible values of a text or boolean property; empty for a number."""
    if by.type.id is TypeId.BOOLEAN:
        return ("true", "false")
    return by.dictionary


def _cases(name: str, by: Property, given: Any) -> tuple[tuple[str, Property], ...]:
    """Each value of `by` that has a case, with the property that its rows are drawn from."""
    if not isinstance(given, Mapping) or not given:
        raise BadInput('needs cases like { US = "choice:Austin,Reno" }')
    known = set(_values(by))
    cases = {}
    for key, case in given.items():
        with parsers.within(f"has a case {key} that"):
            value = str(key) if by.dictionary else str(key).lower()
            if not known:
                value = str(parsers.whole(*by.bounds)(key))
            elif value not in known:
                raise BadInput(f"is no value of {by.name}; {suggestion(value, _values(by))}")
            table = parsers.keyed(case, CASE_KEYS) if isinstance(case, Mapping) else {"kind": case}
            cases[value] = _of_kind(name, table.get("kind", ""), table.get("values"))
    return tuple(cases.items())


def _check_cases(by: Property, cases: Sequence[tuple[str, Property]], own: Property | None) -> None:
    """Raises `BadInput` unless the cases and the `own` kind give every row a value of one type."""
    types = {case.type for _, case in cases}
    if own is not None:
        types.add(own.type)
    if len(types) > 1:
        raise BadInput("has kinds that give different types of value; a column has one type")
    count = len(set(_values(by))) or by.bounds[1] - by.bounds[0] + 1
    if not own and (len(cases) < count or by.nulls):
        raise BadInput(f"needs a kind, for the values of {by.name} that its cases leave out")
