"""Machines with sshd. Each has its own network, home and /tmp, and reaches only the others."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.project import ROOT, wait_for

LAPTOP, HEAD, WORKER = "192.0.2.1", "192.0.2.2", "192.0.2.3"
SSHD = """
HostKey {folder}/host_key
AuthorizedKeysFile {folder}/key.pub
StrictModes no
PidFile none
SetEnv PIP_CONFIG_FILE=/dev/null PIP_NO_INDEX=1 PIP_FIND_LINKS={wheels} UV_CONFIG_FILE={uv}
"""


class Hosts:
    def __init__(self, wheels):
        if not all(map(shutil.which, ("sshd", "ssh", "rsync", "ip"))) or os.geteuid():
            pytest.skip("needs root, and Debian's openssh-server, rsync, python3-venv and iproute2")
        self.folder, self._wheels = Path(tempfile.mkdtemp(prefix="hosts", dir="/var/tmp")), wheels
        self._holders = {}

    def start(self):
        for name in ("home", "tmp"):
            (self.folder / name).mkdir()
        uv = self.folder / "uv.toml"
        (self.folder / "sshd.conf").write_text(SSHD.format(folder=self.folder, wheels=self._wheels, uv=uv))
        uv.write_text(f"no-index = true\noffline = true\nfind-links = ['{self._wheels}']\n")
        for key in ("key", "host_key"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", self.folder / key], check=True)
        for address in (LAPTOP, HEAD, WORKER):
            self._create(address)
        self.run(LAPTOP, f"ip link add switch type bridge && ip address add {LAPTOP}/24 dev switch")
        self.run(LAPTOP, "ip link set switch up")
        for number, address in enumerate((HEAD, WORKER)):
            self.run(LAPTOP, f"ip link add to{number} type veth peer name wire netns {self._holders[address].pid}")
            self.run(LAPTOP, f"ip link set to{number} master switch up")
            self.run(address, f"ip address add {address}/24 dev wire && ip link set wire up")
            self.run(address, f"mkdir -p /run/sshd && {shutil.which('sshd')} -f {self.folder}/sshd.conf")

    def _create(self, address):
        """Its `python3` is the system's. The laptop's Python is there too, but last on the path."""
        (home := self.folder / address).mkdir()
        (home / ".bashrc").write_text(f"export PATH=/usr/bin:/bin:{Path(sys.base_prefix) / 'bin'}\n")
        (home / ".profile").write_text(". ~/.bashrc\n")
        (home / "hosts").write_text(f"127.0.0.1 localhost\n{address} node\n")
        mounts = f"mount --bind {home} {self.folder}/home && mount --bind {home}/hosts /etc/hosts"
        users = Path("/etc/passwd").read_text().replace(":/root:", f":{self.folder}/home:")
        (home / "passwd").write_text(users)
        mounts += f" && mount --bind {home}/passwd /etc/passwd"
        mounts += f" && {self._own_tmp(address)} && mount -t tmpfs none /run"
        script = f"{mounts} && hostname node && ip link set lo up && echo ready && exec cat"
        command = ["unshare", "--net", "--mount", "--uts", "sh", "-c", script]
        self._holders[address] = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._holders[address].stdout.readline()

    def _own_tmp(self, address):
        """The commands for a new /tmp. The folders that this machine needs stay in reach, even if they are in /tmp."""
        new = self.folder / "tmp"
        commands = [f"mount -t tmpfs none {new}"]
        for folder in [self._wheels, *([ROOT, Path(sys.prefix)] if address == LAPTOP else [])]:
            if folder.is_relative_to("/tmp"):
                place = new / folder.relative_to("/tmp")
                commands += [f"mkdir -p {place}", f"mount --bind {folder} {place}"]
        return " && ".join([*commands, f"mount --rbind {new} /tmp"])

    def run(self, address, script):
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        inside = ["nsenter", f"--target={self._holders[address].pid}", "--net", "--mount", "--uts"]
        with tempfile.TemporaryFile("w+") as output:  # not a pipe, which ssh's lasting connections would keep open
            done = subprocess.run(
                [*inside, "sh", "-c", f"cd && {script}"],
                env={"HOME": str(self.folder / "home"), "PATH": path, "RAY_USAGE_STATS_ENABLED": "0"},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=900,
            )
            output.seek(0)
            said = output.read()
        assert done.returncode == 0, said
        return said

    def _processes(self):
        """Whatever is in these new networks was started here."""
        networks = {Path(f"/proc/{holder.pid}/ns/net").readlink() for holder in self._holders.values()}
        holders = {holder.pid for holder in self._holders.values()}
        for process in psutil.process_iter():
            with suppress(OSError):
                if process.pid not in holders and Path(f"/proc/{process.pid}/ns/net").readlink() in networks:
                    yield process

    def close(self):
        def all_ended():
            left = list(self._processes())
            for process in left:
                with suppress(psutil.Error):
                    process.kill()
            return not left

        wait_for(all_ended)
        for holder in self._holders.values():
            holder.communicate()
        shutil.rmtree(self.folder, ignore_errors=True)
