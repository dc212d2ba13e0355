"""The `per_instance` section: a timeout or parameters that follow from each instance's attributes, or from a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic.fields import FieldInfo

from sweep.campaign.config.attributes import with_listed_attributes
from sweep.campaign.config.best_known import INSTANCE, row_for_each
from sweep.campaign.config.formulas import Formula
from sweep.campaign.config.reading import Config, timeout_seconds
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.limits import TIMEOUT
from sweep.files.model import alternatives
from sweep.files.paths import is_file, resolve, why_missing
from sweep.files.tables import Column, Kind, Row, read_table
from sweep.files.values import Bare
from sweep.messages.errors import suggest

SECTION = "per_instance"
_TABLE = "table"


class PerInstance:
    def __init__(self, config: Config, fields: Mapping[str, FieldInfo]) -> None:
        """`fields` are the parameters that may be named."""
        self._config = config
        self._fields = fields
        entries = config.document.mapping(
            (SECTION,), config.settings.per_instance, [_TABLE, TIMEOUT, *fields], "table, timeout or a parameter"
        )
        table = entries.pop(_TABLE, None)
        self._table = None if table is None else resolve(config.folder, str(table))
        self._formulas = {name: self._formula(name, text) for name, text in entries.items()}
        if self._table and not is_file(self._table):
            raise self._error(_TABLE, f"names {self._table}, which does not exist. {why_missing(self._table)}")
        if self._table and not entries:
            raise self._error(_TABLE, "is not used. Say what its columns set, as in timeout: COLUMN")
        if TIMEOUT in entries and config.settings.timeout:
            raise self._error(TIMEOUT, "is also set for all instances. Remove one of the two.")
        if TIMEOUT in entries and config.measure.kind != "objective":
            raise self._error(TIMEOUT, f"cannot go with measure: {config.measure.kind}. Give one timeout for all.")

    @property
    def names(self) -> list[str]:
        return list(self._formulas)

    def applied(self, instances: Sequence[Instance]) -> list[Instance]:
        """The instances, each with the attributes that the config lists, and with the values that follow from those."""
        instances = with_listed_attributes(self._config, instances)
        if not self._formulas:
            return list(instances)
        rows = self._rows(instances)
        return [
            replace(one, given={name: self._value(name, one, rows.get(one.name)) for name in self._formulas})
            for one in instances
        ]

    def _formula(self, name: str, text: Any) -> Formula:
        try:
            return Formula(str(text))
        except ValueError as error:
            raise self._error(name, f"is {text}, which {error}.") from None

    def _rows(self, instances: Sequence[Instance]) -> dict[str, Row]:
        if not self._table:
            return {}
        names = {name for formula in self._formulas.values() for name in formula.names} - {"instance"}
        attributes = {name for instance in instances for name in instance.attributes}
        fields = {name: Column(Kind.NUMBER, optional=name in attributes) for name in sorted(names)}
        if (timeout := self._formulas.get(TIMEOUT)) and timeout.is_a_name:
            fields[timeout.names[0]] = Column(Kind.SECONDS, optional=timeout.names[0] in attributes)
        rows = read_table(self._table, fields | {"instance": INSTANCE}).rows()
        return row_for_each(self._config, (SECTION, _TABLE), self._table, rows, instances)

    def _value(self, name: str, instance: Instance, row: Row | None) -> Any:
        formula = self._formulas[name]
        kinds = [float] if name == TIMEOUT else alternatives(self._fields[name].annotation)
        columns = row.columns if row else {}
        for needed in formula.names:
            if needed not in columns and needed not in instance.attributes:
                known = suggest(needed, instance.attributes) if instance.attributes else "It has none; add a table."
                raise self._error(name, f"uses {needed}, which is no attribute of {instance.name}. {known}")
        try:
            if formula.is_a_name:
                value = _as_it_is(formula.names[0], instance, row, is_number=int in kinds or float in kinds)
            else:
                value = formula.value(
                    {
                        needed: row.number(needed, None) if row and needed in columns else instance.attributes[needed]  # type: ignore[misc]
                        for needed in formula.names
                    }
                )
                value = round(value) if int in kinds and float not in kinds else float(f"{value:.12g}")
            return timeout_seconds(value) if name == TIMEOUT else value
        except (ArithmeticError, TypeError, ValueError) as error:
            if row and formula.is_a_name and (column := formula.names[0]) in columns:
                raise row.error(f"{column} is {row.text(column)}, which {error}.") from None
            raise self._error(name, f"cannot be worked out for {instance.name} ({error}). Correct it.") from None

    def _error(self, name: str, complaint: str) -> Exception:
        return self._config.document.error((SECTION, name), complaint)


def _as_it_is(name: str, instance: Instance, row: Row | None, is_number: bool) -> Any:
    """A cell is read as a config's value would be, so it may be a word or have a unit."""
    if not row or name not in row.columns:
        return instance.attributes[name]
    is_digits = not any(map(str.isalpha, row.text(name))) and ":" not in row.text(name)
    return row.number(name, None) if is_number and is_digits else Bare(row.text(name))
