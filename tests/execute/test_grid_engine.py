"""The manual's recipe, on a real Grid Engine."""

import os
import re
import sys
from pathlib import Path

import pytest

from tests.driver.test_shards import shards_that_stored
from tests.execute.grid_engine import GridEngine
from tests.project import ROOT, wait_for


@pytest.fixture
def grid():
    grid = GridEngine()
    try:
        grid.start()
        yield grid
    finally:
        grid.close()


@pytest.mark.slow
def test_the_recipe_makes_each_run_once_and_closes_the_campaign(project, grid):
    recipe = re.search(r"### Grid Engine\n.*?```sh\n(.*?)```", (ROOT / "docs/grids.md").read_text(), re.DOTALL)[1]
    project.config("seeds: 6")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    grid.run("sh", "-ec", recipe.replace("100", "4").replace("campaign.yaml", "c.yaml"), env={"PATH": path})
    wait_for(lambda: not grid.run("qstat"), seconds=300)
    (closing,) = project.folder.glob("closing.o*")
    assert "12 stored already, 0 to run" in closing.read_text()
    assert shards_that_stored(project) == dict.fromkeys([1, 2, 3, 4], 3)
    project.assert_undisturbed()
