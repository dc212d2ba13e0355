"""YAML that remembers its line numbers. Scalars stay text until a Model says what type they have."""

import copy
import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from sweep.files.commas import split_number
from sweep.files.model import Model, explain
from sweep.files.text import read_text
from sweep.files.values import Bare
from sweep.messages.errors import InputError, suggest

Place = tuple[str | int, ...]
ModelT = TypeVar("ModelT", bound=Model)

MAX_BYTES = 8 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 1_000_000  # with aliases written out


@dataclass
class Document:
    label: str
    data: dict[str, Any]
    origins: dict[Place, str] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Document":
        document = cls(str(path), {})
        data = _Parser(document.origins, lambda line: f"{path}:{line}").parse(read_text(path, None, MAX_BYTES), ())
        if not isinstance(data, dict):
            raise InputError(f"{path}:1: the file holds no settings. Write them as `key: value` lines.")
        document.data = data
        return document

    @classmethod
    def of(cls, data: Mapping[str, Any], label: str) -> "Document":
        return cls(label, copy.deepcopy(dict(data)))

    def override(self, place: tuple[str, ...], value: Any, origin: str, as_yaml: bool = True) -> None:
        """Set a value from outside the file. With `as_yaml`, text is read as YAML, but has no comments."""
        self.origins = {old: at for old, at in self.origins.items() if old[: len(place)] != place}
        if isinstance(value, str) and as_yaml:
            parsed = _Parser({}, lambda _: origin).parse(value, place)
            value = Bare(value.strip()) if "#" in value and isinstance(parsed, Bare | None) else parsed
        holder = self.data
        for depth, key in enumerate(place[:-1], 1):
            if holder.get(key) is None:
                holder[key] = {}
                self.origins[place[:depth]] = origin
            if not isinstance(holder := holder[key], dict):
                raise InputError(f"{origin}: {dotted(place[:depth])} has no keys inside. Set it as a whole.")
        holder[place[-1]] = value
        self.origins[place] = origin

    def where(self, place: Place) -> str:
        known = (self.origins.get(place[:length]) for length in range(len(place), 0, -1))
        return next((origin for origin in known if origin), self.label)

    def error(self, place: Place, complaint: str) -> InputError:
        """`complaint` continues a sentence that starts with the place's name."""
        return InputError(f"{self.where(place)}: {dotted(place)} {complaint}")

    def mapping(self, place: Place, value: Any, known: Iterable[str], what: str) -> dict[str, Any]:
        """The mapping at a place, with its keys spelt as in `known`. Each key must be `what`."""
        if value is None:
            return {}
        if not isinstance(value, Mapping):
            raise self.error(place, f"is {str(value)[:60]}, but must be a mapping such as {{key: value}}.")
        names = {_spelling(name): name for name in known}
        result = {}
        for key, item in value.items():
            name = key if key in names.values() else names.get(_spelling(str(key)))
            if name is None:
                raise self.error((*place, key), f"is not {what}. {suggest(str(key), names.values())}")
            if name in result:
                raise self.error((*place, key), f"is a second spelling of {name}. Remove one.")
            result[name] = item
            if name != key:
                self._rename((*place, key), (*place, name))
        return result

    def validate(self, place: Place, value: Any, model: type[ModelT], what: str) -> ModelT:
        values = self.mapping(place, value, model.model_fields, what)
        if not place and value is self.data:
            self.data = values  # with the keys as the model spells them
        return self.build(model, values, {name: (*place, name) for name in model.model_fields}, place)

    def build(self, model: type[ModelT], values: Mapping[str, Any], places: Mapping[str, Place], home: Place) -> ModelT:
        """Validate values that may have been gathered from several places."""
        try:
            return model.model_validate(values)
        except ValidationError as errors:
            error = errors.errors()[0]
        if not error["loc"]:
            reason = error.get("ctx", {}).get("error", error["msg"])
            blamed = next((places[name] for name in values if name in str(reason) and name in places), home)
            raise InputError(f"{self.where(blamed)}: {reason}")
        name, *inner = error["loc"]
        place = (*places.get(str(name), (*home, name)), *(step for step in inner if isinstance(step, int)))
        raise self.error(place, explain(error))

    def _rename(self, old: Place, new: Place) -> None:
        moved = {(*new, *place[len(old) :]): at for place, at in self.origins.items() if place[: len(old)] == old}
        self.origins.update(moved)


def dotted(place: Place) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in place).removeprefix(".")


def _spelling(key: str) -> str:
    return key.strip().casefold().replace("-", "_").replace(" ", "_")


@dataclass
class _Parser:
    origins: dict[Place, str]
    at: Callable[[int], str]
    values: int = 0
    text: str = ""

    def parse(self, text: str, place: Place) -> Any:
        self.text = text
        try:
            node = yaml.compose(text.replace("\xa0", " "), Loader=yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark or error.context_mark
            problem = ", ".join(part for part in (error.context, error.problem) if part)
            if "'\\t'" in problem:
                cure = "Use spaces, not tabs."
            elif "alias" in problem:
                cure = "Put a pattern that starts with * in quotes."
            elif "escape" in problem:
                cure = (
                    "Between double quotes, a backslash changes the next letter. "
                    "Write / in a path, or use single quotes."
                )
            else:
                cure = "Check the indentation, brackets and quotes on this line and the one before."
            line = mark.line + 1 if mark else 1
            raise InputError(f"{self.at(line)}: this is not valid YAML ({problem}). {cure}") from None
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            raise InputError(f"{self.at(line)}: there is a control character here. Remove it.") from None
        except RecursionError:
            raise InputError(f"{self.at(1)}: nested more than {MAX_DEPTH} deep. Flatten it.") from None
        return None if node is None else self._convert(node, place, 0)

    def _convert(self, node: yaml.Node, place: Place, depth: int) -> Any:
        here = self.at(node.start_mark.line + 1)
        self.origins.setdefault(place, here)
        self.values += 1
        if depth > MAX_DEPTH:
            raise InputError(f"{here}: nested more than {MAX_DEPTH} deep, or inside itself. Flatten it.")
        if self.values > MAX_VALUES:
            raise InputError(f"{here}: aliases expand to more than {MAX_VALUES:,} values. Use fewer.")
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node)
        self._refuse_split_number(node)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*place, i), depth + 1) for i, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key = key_node.value
            here = self.at(key_node.start_mark.line + 1)
            if not isinstance(key, str):
                raise InputError(f"{here}: a key must be a plain word. Check the brackets.")
            if key in own:
                first = self.origins[(*place, key)]
                raise InputError(f"{here}: {dotted((*place, key))} is given twice (also at {first}). Keep one.")
            if key != "<<":
                self.origins[(*place, key)] = here
                own[key] = self._convert(value_node, (*place, key), depth + 1)
                continue
            for source in value_node.value if isinstance(value_node, yaml.SequenceNode) else [value_node]:
                if not isinstance(source, yaml.MappingNode):
                    raise InputError(f"{here}: << merges mappings only. Give it an alias of one.")
                merged = self._convert(source, place, depth + 1) | merged
        return merged | own

    def _scalar(self, node: yaml.ScalarNode) -> str | None:
        if node.style is None:
            return None if node.value.casefold() in ("", "~", "null") else Bare(node.value)
        written = self.text[node.start_mark.index : node.end_mark.index]
        if "\xa0" in written and node.style in "'\"":  # within quotes, a no-break space was meant
            return str(yaml.load(written, Loader=yaml.BaseLoader))
        return str(node.value)

    def _refuse_split_number(self, node: yaml.Node) -> None:
        if not getattr(node, "flow_style", False):
            return
        is_list = isinstance(node, yaml.SequenceNode)
        # In a mapping, the second half of a number becomes a key without a value.
        pairs = [] if is_list else itertools.pairwise(node.value)
        halves = [(value, key) for (_, value), (key, empty) in pairs if empty.value == ""]
        if found := split_number(node.value, self.text) if is_list else _first_joined(halves, self.text):
            first, written = found
            numbers = written.replace(",", "")
            if written.count(",") == 1 and "." not in written:
                numbers = f"{int(numbers)} or {float(written.replace(',', '.'))}"
            cure = f"For one number, write {numbers}."
            if is_list:
                cure += " For several, put a space after each comma."
            here = self.at(first.start_mark.line + 1)
            raise InputError(f"{here}: between brackets, the comma in {written} separates two values. {cure}")


def _first_joined(halves: Iterable[tuple[yaml.Node, yaml.Node]], text: str) -> tuple[yaml.Node, str] | None:
    joined = ((first, text[first.start_mark.index : second.end_mark.index]) for first, second in halves)
    return next(((first, written) for first, written in joined if re.fullmatch(r"[+-]?\d+,\d+", written)), None)
