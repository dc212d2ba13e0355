"""Telling that a program has failed because it starts in an empty folder."""

import json
import os
import re
from pathlib import Path

from sweep.messages.wording import listed

_WORD = re.compile(r"[\w.+-][\w./+-]*")
_MOST_NAMED = 3


def empty_folder_hint(spec: str, folder: Path, error: str) -> str:
    """A sentence, if the program's command or its error names something that is only beside its config."""
    description = json.loads(spec)
    if "irace" in description or "smac" in description:  # they start where their scenario says
        return ""
    in_command = [word for word in _WORD.findall(" ".join(description["command"][1:])) if (folder / word).is_dir()]
    in_error = [word for word in re.findall(r"(?<![\w./+-])" + _WORD.pattern, error) if re.search(r"\w[./]\w", word)]
    linked = {Path(os.path.normpath(name)).parts[:1] for name in description.get("files", ())}
    names = dict.fromkeys(os.path.normpath(word.rstrip(".") or ".") for word in (*in_command, *in_error))
    lacking = [name for name in names if name != "." and Path(name).parts[:1] not in linked]
    if not (lacking := [name for name in lacking if os.path.exists(folder / name)][:_MOST_NAMED]):  # noqa: PTH110
        return ""
    return (
        f"\nEach run starts in an empty folder, which lacks {listed(lacking)}. "
        f"If the program needs that, add files: [{', '.join(lacking)}] to its description."
    )
