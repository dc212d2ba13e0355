"""A real Grid Engine of one host, in a network namespace with no way out."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.project import wait_for

PROGRAMS, SHARED = Path("/usr/lib/gridengine"), Path("/usr/share/gridengine")
HOST = "grid"
# Every process ends with the holder, which is the first of its namespace.
HOLDER = f"""
ip link set lo up && ip address add 192.0.2.1/32 dev lo && hostname {HOST} && mount --bind "$0" /etc/hosts
echo ready && read -r end
"""


def with_values(text, **values):
    for name, value in values.items():
        text = re.sub(rf"(?m)^{name} .*", f"{name} {value}", text)
    return text


class GridEngine:
    def __init__(self):
        if not all((PROGRAMS / name).exists() for name in ("sge_qmaster", "sge_execd", "qsub")):
            pytest.skip("needs Debian's gridengine-master, gridengine-exec and gridengine-client")
        if os.geteuid() or subprocess.run(["unshare", "-n", "true"]).returncode:
            pytest.skip("Grid Engine's daemons need root, and a system that allows namespaces")
        self.home = Path(tempfile.mkdtemp(prefix="grid", dir="/tmp"))
        self.env = {"SGE_ROOT": str(self.home), "SGE_CELL": "default"}
        (hosts := self.home / "hosts").write_text(f"127.0.0.1 localhost\n192.0.2.1 {HOST}\n")
        holder = ["unshare", "--net", "--uts", "--pid", "--fork", "--mount-proc", "sh", "-ec", HOLDER, hosts]
        self._holder = subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def start(self):
        assert self._holder.stdout.readline()
        self._lay_out()
        self.run(PROGRAMS / "spoolinit", "berkeleydb", "libspoolb", self.home / "db", "init")
        resources = SHARED / "util/resources"
        defaults = {"configuration": self.home / "global", "managers": "root"}
        for kind, source in (
            defaults | {"complexes": resources / "centry", "usersets": resources / "usersets"}
        ).items():
            self.run(PROGRAMS / "spooldefaults", kind, source)
        self.run(PROGRAMS / "sge_qmaster")
        wait_for(lambda: HOST in self.run("qconf", "-sh", check=False))
        self.run("qconf", "-as", HOST)
        self._configure("-Msconf", self.run("qconf", "-ssconf"), schedule_interval="0:0:1")
        queue = {"qname": "all.q", "hostlist": HOST, "slots": 2, "load_thresholds": "NONE", "pe_list": "NONE"}
        self._configure("-Aq", self.run("qconf", "-sq"), **queue)
        self.run(PROGRAMS / "sge_execd")

    def _lay_out(self):
        common = self.home / "default/common"
        for folder in (common, self.home / "db", self.home / "master", self.home / "execd"):
            folder.mkdir(parents=True)
        for name in ("bin", "lib", "util", "utilbin"):
            (self.home / name).symlink_to(Path("/var/lib/gridengine") / name)
        places = {"spooling_params": self.home / "db", "qmaster_spool_dir": self.home / "master"}
        bootstrap = (SHARED / "default-bootstrap").read_text()
        (common / "bootstrap").write_text(with_values(bootstrap, admin_user="none", **places))
        (common / "act_qmaster").write_text(f"{HOST}\n")
        settings = {"execd_spool_dir": self.home / "execd", "min_uid": 0, "min_gid": 0, "mailer": "/bin/true"}
        (self.home / "global").write_text(with_values((SHARED / "default-configuration").read_text(), **settings))

    def _configure(self, option, template, **values):
        (file := self.home / "change").write_text(with_values(template, **values) + "\n")
        self.run("qconf", option, file)

    def run(self, *command, check=True, env=None):
        namespaces = Path(f"/proc/{self._holder.pid}/ns")
        inside = ["nsenter", f"--target={self._holder.pid}", "--net", "--uts", "--mount", f"--wdns={Path.cwd()}"]
        words = [*inside, f"--pid={namespaces / 'pid_for_children'}", *map(str, command)]
        with tempfile.TemporaryFile("w+") as output:  # a daemon would hold a pipe open
            done = subprocess.run(words, env=os.environ | self.env | (env or {}), stdout=output, stderr=output)
            output.seek(0)
            said = output.read().strip()
        assert not (check and done.returncode), said
        return said

    def close(self):
        self._holder.communicate()
        shutil.rmtree(self.home, ignore_errors=True)
