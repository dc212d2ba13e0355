"""A built-in solver starts without what only a user's own problem needs."""

import subprocess
import sys

from tests.project import ROOT


def test_a_built_in_search_does_not_import_the_guards():
    script = "import sys, solvers.line.alns.search; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert "solvers.alns.search" in modules
    assert not [name for name in modules if name.startswith("solvers.alns.own")]
