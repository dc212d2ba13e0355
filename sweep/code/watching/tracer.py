"""A process that logs each program which another process and its descendants start. Linux only.

Looking at the process tree now and then would miss a program that runs for a millisecond, so this uses ptrace, which
stops a process at each `exec`. It follows shells, interpreters and launchers. It lets go of any other program as soon
as that has started, so that a compiled solver runs undisturbed.

It is run as a script without site-packages, and so imports only the standard library, and little of that.
"""

import _thread
import ctypes
import marshal
import os
import stat
import struct
import sys

_CONTINUE = 7
_DETACH = 17
_SEIZE = 0x4206
_LISTEN = 0x4208
_FOLLOW_FORK_VFORK_CLONE_EXEC = 0x2 | 0x4 | 0x8 | 0x10
_EVENT_EXEC = 4
_EVENT_STOP = 128
_SIGTRAP = 5
_ALL_THREADS = 0x40000000  # __WALL
_AT_EXECFN = 31  # the entry of the auxiliary vector that points at the path given to exec
_LONGEST_PATH = 4096
_SEARCH_PATHS = ("LD_LIBRARY_PATH=", "PYTHONPATH=", "CLASSPATH=")
_FOLLOWED = frozenset(
    {"sh", "bash", "dash", "zsh", "ksh", "csh", "tcsh", "fish", "busybox", "python", "pypy", "perl", "ruby", "R"}
    | {"Rscript", "env", "timeout", "time", "nice", "ionice", "nohup", "setsid", "stdbuf", "taskset", "numactl"}
    | {"chrt", "prlimit", "flock", "xargs", "find", "make", "coreutils", "uv", "awk", "gawk", "mawk", "node"}
)

_libc = ctypes.CDLL(None)
_libc.ptrace.argtypes = [ctypes.c_long] * 4


def main(target: int, log: int) -> None:
    """Says its process id, waits for a byte, says whether it is attached, and ends at the next byte."""
    if os.fork():  # the solver must not find a child that it did not start
        return
    os.write(1, b"%d\n" % os.getpid())
    os.read(0, 1)
    if _libc.ptrace(_SEIZE, target, 0, _FOLLOW_FORK_VFORK_CLONE_EXEC):
        return
    os.write(1, b"attached\n")
    _thread.start_new_thread(_end_when_told, ())
    while True:
        process, status = os.waitpid(-1, _ALL_THREADS)
        if not os.WIFSTOPPED(status):
            if process == target:
                return
            continue
        event = status >> 16
        signal = os.WSTOPSIG(status)
        if event == _EVENT_EXEC:
            _libc.ptrace(_CONTINUE if _log_start(process, log) else _DETACH, process, 0, 0)
        elif event == _EVENT_STOP and signal != _SIGTRAP:  # stopped as by Ctrl-Z, and to stay so
            _libc.ptrace(_LISTEN, process, 0, 0)
        else:
            _libc.ptrace(_CONTINUE, process, 0, 0 if event else signal)


def _end_when_told() -> None:
    os.read(0, 1)
    os._exit(0)  # the kernel then lets go of every process


def _log_start(process: int, log: int) -> bool:
    """Returns whether the process is to be followed further."""
    try:
        arguments = os.fsdecode(_read(process, "cmdline")).split("\0")[:-1]
        if "sweep.execute.guard" in arguments:  # it watches its own runs
            return False
        folder = os.readlink(f"/proc/{process}/cwd")  # noqa: PTH115
        executable = os.readlink(f"/proc/{process}/exe")  # noqa: PTH115
        file = os.path.join(folder, _path_given(process))  # noqa: PTH118
        facts = os.stat(file)  # noqa: PTH116
        environment = os.fsdecode(_read(process, "environ")).split("\0")
    except (OSError, KeyError):
        return True
    paths = dict(entry.split("=", 1) for entry in environment if entry.startswith(_SEARCH_PATHS))
    # Under ptrace, a program such as sudo does not get its owner's rights.
    is_hampered = bool(facts.st_mode & stat.S_ISUID) and os.geteuid() not in (0, facts.st_uid)
    stamp = (facts.st_ctime_ns, facts.st_size, facts.st_ino)
    os.write(log, marshal.dumps((file, stamp, executable, arguments, folder, paths, is_hampered, process)))
    return executable.rpartition("/")[2].rstrip("0123456789.") in _FOLLOWED


def _path_given(process: int) -> str:
    """Unlike /proc's link to the executable, this names a script itself, and a link rather than its target."""
    address = dict(struct.iter_unpack("LL", _read(process, "auxv")))[_AT_EXECFN]
    with open(f"/proc/{process}/mem", "rb", buffering=0) as memory:  # noqa: PTH123
        return os.fsdecode(os.pread(memory.fileno(), _LONGEST_PATH, address).partition(b"\0")[0])


def _read(process: int, name: str) -> bytes:
    with open(f"/proc/{process}/{name}", "rb") as file:  # noqa: PTH123
        return file.read()


if __name__ == "__main__":
    try:
        main(*map(int, sys.argv[1:]))
    finally:
        os._exit(0)
