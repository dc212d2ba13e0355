"""Which names a function's code uses, for those who must notice when what they stand for changes."""

import dis
from types import CodeType

_GLOBAL_ACCESS = ("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL", "DELETE_GLOBAL")


def operands(code: CodeType, *operations: str) -> list[str]:
    return [step.argval for step in dis.get_instructions(code) if step.opname in operations and step.argval]


def global_names(code: CodeType) -> list[str]:
    """The global names that it and the functions inside it use, in order and with repeats."""
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in global_names(constant)]
    return [*operands(code, *_GLOBAL_ACCESS), *inner]
