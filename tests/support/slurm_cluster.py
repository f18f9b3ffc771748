"""A private SLURM of one node on loopback, from the programs that the machine has installed.

The daemons belong to a keeper, which is this file run as a script. It ends them, and every job,
once its standard input closes, so nothing is left even if the tests are killed.
"""

import ctypes
import getpass
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from fold_hooks import wait_for

DAEMONS = ("munged", "slurmctld", "slurmd")
CLIENTS = ("sbatch", "srun", "squeue", "sinfo", "scancel", "scontrol")
_OF_ANOTHER_CLUSTER = ("SLURM", "SBATCH_", "SRUN_", "SQUEUE_", "SINFO_", "SCANCEL_", "SCONTROL_")
_PR_SET_CHILD_SUBREAPER = 36

# A requeued job waits for cred_expire seconds, by default 120.
_CONFIG = """\
ClusterName=eegad-test
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=15
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
PlugStackConfig={folder}/plugstack.conf
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
GresTypes=gpu
NodeName={host} NodeAddr={address} CPUs=8 RealMemory=66000
PartitionName=main Nodes={host} Default=YES MaxTime=300
"""


class Unavailable(Exception):
    """This machine cannot run the cluster; the message says why."""


class Cluster:
    def __init__(self, folder):
        self.folder = folder

    @property
    def env(self):
        """The environment in which SLURM's commands reach this cluster and no other."""
        kept = {k: v for k, v in os.environ.items() if not k.startswith(_OF_ANOTHER_CLUSTER)}
        return kept | {"SLURM_CONF": str(self.folder / "slurm.conf")}

    def run(self, *line, check=True):
        options = {"env": self.env, "capture_output": True, "text": True, "timeout": 60}
        return subprocess.run(line, check=check, **options).stdout.strip()

    def queue(self):
        return self.run("squeue", "--noheader", "--array", "--format=%i").split()


def free_ports(count):
    with ExitStack() as held:
        probes = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


@contextmanager
def private_cluster():
    if missing := [name for name in (*DAEMONS, *CLIENTS) if not _find(name)]:
        raise Unavailable(
            f"These tests start a SLURM of their own, and need {', '.join(missing)}. On Debian or "
            "Ubuntu: sudo apt-get install slurmctld slurmd slurm-client munge"
        )
    host = socket.gethostname()
    address = _loopback_address(host)
    folder = Path(tempfile.mkdtemp(prefix="eegad-slurm-"))
    folder.chmod(0o711)  # munged insists that anyone can reach its socket
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    for name in ("state", "spool"):
        (folder / name).mkdir()
    values = {"host": host.partition(".")[0], "address": address, "user": getpass.getuser()}
    (folder / "slurm.conf").write_text(_CONFIG.format(folder=folder, ports=free_ports(2), **values))
    cluster = Cluster(folder)
    line = [sys.executable, __file__, str(folder)]
    with subprocess.Popen(line, stdin=subprocess.PIPE, env=cluster.env, start_new_session=True):
        try:
            wait_for(lambda: cluster.run("sinfo", "-h", "-o", "%t", check=False) == "idle", 60)
        except AssertionError:
            logs = "\n".join(path.read_text()[-2000:] for path in sorted(folder.glob("*.log")))
            raise Unavailable(f"SLURM did not start. Its logs end with:\n{logs}") from None
        yield cluster


def _find(program):
    daemon_folders = ["/usr/sbin", "/usr/local/sbin"] if program in DAEMONS else []
    return shutil.which(program, path=os.pathsep.join([*os.get_exec_path(), *daemon_folders]))


def _loopback_address(host):
    """SLURM's daemons can listen on every address, or on that of the host's name."""
    with suppress(OSError):
        if (address := socket.gethostbyname(host)).startswith("127."):
            return address
    raise Unavailable(
        f"The name {host} does not resolve to a loopback address, so SLURM would listen on the "
        "network. Run these tests in a container that has --network=none and --hostname=localhost."
    )


def _keep(folder):
    def start(name, *arguments):
        with (folder / f"{name}.log").open("w") as log:
            line = [_find(name), *arguments]
            subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=folder)

    # A job's processes detach from slurmd. This makes them children of the keeper.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        files = {"socket": "munge.socket", "key-file": "munge.key", "pid-file": "munged.pid"}
        files["seed-file"] = "munge.seed"
        start("munged", "--foreground", *(f"--{k}={folder / name}" for k, name in files.items()))
        with suppress(AssertionError):  # the tests then show its log
            wait_for((folder / "munged.pid").exists, 30)
            start("slurmctld", "-D")
            start("slurmd", "-D")
        sys.stdin.read()
    finally:
        while processes := psutil.Process().children(recursive=True):
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            psutil.wait_procs(processes, timeout=5)
        shutil.rmtree(folder)


if __name__ == "__main__":
    _keep(Path(sys.argv[1]))
