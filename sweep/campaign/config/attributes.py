"""The `attributes` section: facts about the instances, from a table or from their names."""

import re
from collections.abc import Sequence
from dataclasses import replace

from sweep.campaign.config.best_known import BLANKS, INSTANCE, row_for_each
from sweep.campaign.config.reading import Config
from sweep.campaign.instances.instance import Instance
from sweep.files.model import Model
from sweep.files.numbers import parse_number
from sweep.files.paths import is_file, resolve, why_missing
from sweep.files.tables import Kind, read_every_column

SECTION = "attributes"

Attributes = dict[str, float | str]


class _Section(Model):
    table: str | None = None
    pattern: str | None = None


def with_listed_attributes(config: Config, instances: Sequence[Instance]) -> list[Instance]:
    """The instances, each with the attributes that the config gives it."""
    section = config.document.validate((SECTION,), config.settings.attributes, _Section, "a key of attributes")
    if not (section.table or section.pattern):
        return list(instances)
    matched = _from_names(config, section.pattern, instances) if section.pattern else {}
    listed = _from_table(config, section.table, instances) if section.table else {}
    return [replace(one, listed_attributes=matched.get(one.name, {}) | listed.get(one.name, {})) for one in instances]


def _from_names(config: Config, pattern: str, instances: Sequence[Instance]) -> dict[str, Attributes]:
    place = (SECTION, "pattern")
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise config.document.error(place, f"is no regular expression ({error}). Correct it.") from None
    if not compiled.groupindex:
        raise config.document.error(place, r"names no attribute. Give it a group such as (?P<trains>\d+)")
    found = {}
    for instance in instances:
        if not (match := compiled.search(instance.name)):
            raise config.document.error(place, f"does not match the instance {instance.name}. Widen it.")
        found[instance.name] = {name: _as_value(text) for name, text in match.groupdict().items() if text}
    return found


def _as_value(text: str) -> float | str:
    try:
        return parse_number(text)
    except ValueError:
        return text


def _from_table(config: Config, name: str, instances: Sequence[Instance]) -> dict[str, Attributes]:
    place = (SECTION, "table")
    if not is_file(path := resolve(config.folder, name)):
        raise config.document.error(place, f"names {path}, which does not exist. {why_missing(path)}")
    table = read_every_column(path, "instance", INSTANCE)
    kinds = {heading: column.kind for heading, column in table.fields.items() if heading != "instance"}
    return {
        instance: {
            heading: row.number(heading, None) if kind is Kind.NUMBER else row.text(heading)
            for heading, kind in kinds.items()
            if row.has(heading) and row.text(heading).casefold() not in BLANKS - {"none"}
        }
        for instance, row in row_for_each(config, place, path, table.rows(), instances).items()
    }
