"""Numba's compiler for a user's functions. It counts no references for borrowed variables, and drops no writes."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from solvers.alns.own.borrowing import borrowed_variables
from solvers.alns.own.stores import keeping_stores


class _Lower(Lower):  # type: ignore[misc]
    """Numba gives a variable a reference when it is assigned, and releases that when it is overwritten or deleted.

    A borrowed variable's is released at once. Numba then drops the pair, since no branch lies between the two.
    """

    _releases = True

    @cached_property
    def _borrowed(self) -> set[str]:
        if self.func_ir.is_generator:  # its variables outlast the call
            return set()
        return borrowed_variables(self.blocks, self.fndesc.typemap)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._borrowed:
            self.decref(self.typeof(name), value)
        with self._dropping(name):
            super().storevar(value, name, argidx)

    def delvar(self, name: str) -> None:
        with self._dropping(name):
            super().delvar(name)

    def decref(self, kind: Any, value: Any) -> None:
        if self._releases:
            super().decref(kind, value)

    @contextmanager
    def _dropping(self, name: str) -> Iterator[None]:
        """While Numba drops this variable's old value."""
        self._releases = name not in self._borrowed
        yield
        self._releases = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name = "railsweep_lowering"
    lowering_class = _Lower


class Pipeline(CompilerBase):  # type: ignore[misc]
    """Numba's own passes, but for the lowering. A function with `parallel=True` has another, and keeps it."""

    def compile_extra(self, function: Any) -> Any:
        with keeping_stores():
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [(_Lowering if step is NativeLowering else step, label) for step, label in manager.passes]
        manager.finalize()
        return [manager]
