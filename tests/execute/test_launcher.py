"""cluster.yaml under Ray's launcher, over real ssh."""

import os
import platform
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from tests.execute.ssh_hosts import HEAD, LAPTOP, WORKER, Hosts
from tests.project import ROOT, wait_for

SOLVER = """
import platform, socket, time
from importlib.metadata import version
from sweep import Outcome

def where(path, seed):
    time.sleep(0.5)
    print(socket.gethostbyname("node"), platform.python_version(), version("ray"), file=open("/tmp/seen", "a"))
    return seed
"""


@pytest.fixture
def hosts():
    """Neither they nor this test reach a registry, so the wheels are fetched beforehand."""
    if not os.environ.get("RAILSWEEP_WHEELS"):
        pytest.skip("needs the folder that RAILSWEEP_WHEELS names, filled by `make wheels`")
    hosts = Hosts(wheels := Path(os.environ["RAILSWEEP_WHEELS"]).resolve())
    try:
        offline = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(wheels), "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
        subprocess.run(["make", "dist", f"PYTHON={sys.executable}"], cwd=ROOT, env=os.environ | offline, check=True)
        hosts.start()
        yield hosts
    finally:
        hosts.close()


def filled_in(hosts):
    """Without the commands that would end every Ray of this machine."""
    config = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    config["provider"] |= {"head_ip": HEAD, "worker_ips": [WORKER]}
    config["auth"] = {"ssh_user": "root", "ssh_private_key": str(hosts.folder / "key")}
    for commands in ("head_start_ray_commands", "worker_start_ray_commands"):
        config[commands].remove("ray stop")
    text = yaml.safe_dump(config)
    assert "stop" not in text
    return text


@pytest.mark.slow
def test_the_launcher_gives_each_machine_the_laptops_python_and_ray(hosts):
    laptop = hosts.folder / LAPTOP
    shutil.copytree(ROOT / "dist", laptop / "dist")
    (laptop / "cluster.yaml").write_text(filled_in(hosts))
    (work := laptop / "my-campaign").mkdir()
    (work / "toy.py").write_text(SOLVER)
    (work / "a.txt").write_text("1")
    (work / "campaign.yaml").write_text("solver: toy.py:where\ninstances: [a.txt]\nseeds: 60\n")
    hosts.run(LAPTOP, "ray up --yes cluster.yaml")
    wait_for(lambda: hosts.run(WORKER, "ss -Hltnp").count("raylet"), seconds=240)
    hosts.run(LAPTOP, "ray rsync-up cluster.yaml my-campaign/ '~/my-campaign/'")
    said = hosts.run(
        LAPTOP, "ray exec cluster.yaml 'RAY_AUTH_MODE=token sweep run my-campaign/campaign.yaml --address auto'"
    )
    assert "60 were made" in said, said
    for address in (HEAD, WORKER):
        assert hosts.run(address, "sort -u /tmp/seen").split() == [address, platform.python_version(), version("ray")]
