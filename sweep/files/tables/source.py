"""A table's file, and what its user says of how to read it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sweep.files.document import Document, Place
from sweep.files.model import Model
from sweep.files.paths import is_file, resolve, why_missing
from sweep.messages.errors import InputError


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_OneOrMany = Annotated[list[str], BeforeValidator(_listed)]


class TableOptions(Model):
    """What may stand in place of a file's name."""

    file: str
    sheet: str | None = None
    encoding: str | None = None
    columns: dict[str, str] = Field(default={})  # from our name to the file's heading
    units: dict[str, str] = Field(default={})  # by our name
    where: dict[str, _OneOrMany] = Field(default={})  # from a heading to the values whose rows are read
    ignore: _OneOrMany = Field(default=[])  # headings


@dataclass(frozen=True)
class Source:
    path: Path
    options: TableOptions
    document: Document | None = None  # that names the file; without one, no options can be given
    key: str = ""
    within: Place = ()

    @classmethod
    def of(cls, file: "Source | Path") -> "Source":
        return file if isinstance(file, Source) else cls(file, TableOptions(file=file.name))

    @classmethod
    def named(
        cls,
        document: Document,
        key: str,
        value: object,
        model: type[TableOptions] = TableOptions,
        within: Place = (),
        folder: Path | None = None,
    ) -> "Source":
        """The file that `value`, a name or a mapping of options, stands for under this key of a document.

        The key may be `within` others, and the name may start from another `folder` than the document's.
        """
        entries = value if isinstance(value, Mapping) else {"file": str(value) if isinstance(value, Path) else value}
        options = document.validate((*within, key), entries, model, "a key of a table")
        if not is_file(path := resolve(folder or Path(document.label).parent, options.file)):
            raise document.error((*within, key), f"names {path}, which is no file. {why_missing(path)}")
        return cls(path, options, document, key, within)

    def with_options(self, **options: Any) -> "Source":
        return replace(self, options=self.options.model_copy(update=options))

    def error(self, place: Place, complaint: str) -> InputError:
        """About one of the options."""
        assert self.document
        return self.document.error((*self.within, self.key, *place), complaint)

    def offer(self, purpose: str, option: str) -> str:
        """A sentence, with a space before it, that shows how to give an option. Empty where none can be given."""
        if self.document is None:
            return ""
        return f" {purpose}, write `{self.key}: {{file: {self.options.file}, {option}}}` in {self.document.label}."
