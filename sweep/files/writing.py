"""YAML that railsweep reads back as the same values."""

import re
from typing import Any

import yaml

from sweep.files.values import Bare

_PLAIN_WORD = re.compile(r"(?!(true|false|null|none|yes|no|on|off)$)[^\W\d][\w./:+-]*|\.{1,2}/[\w./+-]*", re.IGNORECASE)


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        if isinstance(text, Bare):
            tag = self.resolve(yaml.ScalarNode, text, (True, False))  # type: ignore[no-untyped-call]
            return self.represent_scalar(tag, str(text))
        return self.represent_scalar("tag:yaml.org,2002:str", str(text), None if _PLAIN_WORD.fullmatch(text) else "'")

    def represent_other(self, value: Any) -> yaml.Node:
        return self.represent_data(list(value) if isinstance(value, range) else str(value))

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(Bare, _Dumper.represent_text)
_Dumper.add_representer(None, _Dumper.represent_other)  # type: ignore[arg-type, unused-ignore]


def as_yaml(data: Any, compact: bool = False) -> str:
    """Text that could be taken for anything else gets quotes. With `compact`, the innermost lists take one line."""
    style = None if compact else False
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=style, width=100)
