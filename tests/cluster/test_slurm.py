"""The job scripts of docs/long-jobs.md under a real Slurm. `./dev cluster` runs this."""

import os
import re
import socket
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/long-jobs.md").read_text(), re.DOTALL)
SETTINGS = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=localhost Default=YES State=UP
"""


def shell(line, check=True):
    done = subprocess.run(
        line, shell=True, capture_output=True, text=True, check=False, timeout=300
    )
    assert not check or done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, shell("squeue; tail -n 20 slurm-*.out", check=False)
        time.sleep(0.1)


@pytest.fixture(scope="module", autouse=True)
def _cluster(tmp_path_factory):
    assert os.getpid() == 1, "run this with ./dev cluster"
    home = tmp_path_factory.mktemp("slurm")
    socket.sethostname("localhost")
    # getaddrinfo finds no address at all while 127.0.0.1 is the only one.
    shell("ip link set lo up && ip address add 127.0.0.2/8 dev lo")
    (home / "slurm.conf").write_text(SETTINGS.format(home=home))
    (home / "munge.key").write_bytes(os.urandom(64))
    (home / "munge.key").chmod(0o600)
    os.environ.update(
        SLURM_CONF=str(home / "slurm.conf"),
        PATH=f"{ROOT / 'build'}:{os.environ['PATH']}:/usr/sbin",
        OMPI_MCA_oob_tcp_if_include="lo",
        OMPI_ALLOW_RUN_AS_ROOT="1",
        OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    )
    files = " ".join(f"--{name}-file={home}/munge.{name}" for name in ["key", "pid", "log", "seed"])
    shell(f"munged --force --socket={home}/munge.socket {files}")
    for daemon in ["slurmctld", "slurmd"]:
        shell(f"{daemon} -L {home}/{daemon}.log")
    wait_for(lambda: "idle" in shell("sinfo", check=False), 60)


@pytest.fixture
def calm(epigrid):
    """Saves big.toml, which takes some seconds, and gives its undisturbed results."""
    small = Path("small.toml").read_text()
    Path("big.toml").write_text(small.replace("replicates = 6", "replicates = 24000"))
    epigrid("run big.toml --out calm")
    return epigrid.results("calm")


def block_with(words, changes=None):
    (text,) = [block for block in BLOCKS if words in block]
    for old, new in (changes or {}).items():
        assert old in text
        text = text.replace(old, new)
    return text


def submit(script):
    Path("job.sh").write_text(script)
    return shell("sbatch --parsable --open-mode=append job.sh").strip()


def drain_queue():
    """Slurm holds a requeued job back for two minutes, unless it is told otherwise."""

    def is_empty():
        pending = shell("squeue -h -r -t PENDING -o '%i %r'").splitlines()
        time.sleep(2)  # slurmd refuses a job that it has killed within the same second.
        for job in pending:
            if "BeginTime" in job:
                shell(f"scontrol update JobId={job.split()[0]} StartTime=now", check=False)
        return not shell("squeue -h")

    wait_for(is_empty)


def output():
    return "".join(path.read_text() for path in Path().glob("slurm-*.out"))


def let_it_work(starts):
    wait_for(lambda: output().count("as the first of 2 ranks") == starts)
    time.sleep(1)


def test_the_mpi_script_through_an_early_warning_and_a_requeue(epigrid, calm):
    one_node = {"--nodes=4": "--nodes=1", " --gpus-per-node=2": "", "task=8": "task=1"}
    script = block_with("exec mpirun", one_node)
    # With so little time, Slurm's warning is due at its next look at the job, within 30 s.
    warned = script.replace("12:00:00", "2:00").replace("--resume", "--resume --backend reference")
    submit(warned)
    drain_queue()
    assert "stopped by a signal" in output()
    assert len(list(Path("results/checkpoint").glob("results-0-*.ckpt"))) == 2

    job = submit(script)
    let_it_work(2)
    shell(f"scontrol requeue {job}")
    wait_for(lambda: "PENDING" in shell("squeue -h -o %T"))
    assert len(list(Path("results/checkpoint").glob("results-0-*.ckpt"))) == 2
    drain_queue()
    assert output().count("as the first of 2 ranks") == 3
    assert epigrid.results("results") == calm
    assert epigrid.summary("results")["cell_updates"] < epigrid.summary("calm")["cell_updates"]


def test_the_array_script_requeues_itself_until_it_is_done(epigrid, calm):
    submit(block_with("--array", {"--max-time 11:50:00": "--max-time 0.5"}))
    drain_queue()
    assert "stopped at --max-time" in output()
    shell(block_with("epigrid merge"))
    assert epigrid.results("results") == calm


def test_srun_shares_work_only_through_a_suitable_pmi(epigrid):
    epigrid("run small.toml --out calm")
    said = epigrid("run small.toml --out out", launcher=["srun", "-n2", "--mpi=none"], status=2)
    assert "srun started 2 processes (SLURM_STEP_NUM_TASKS), but gave them no PMI" in said
    said = epigrid("run small.toml --out out", launcher=["srun", "-n2", "--mpi=pmi2"], status=1)
    assert "--mpi=pmix for Open MPI" in said
    assert not Path("out").exists()
    said = epigrid("run small.toml --out out", launcher=["srun", "-n2", "--mpi=pmix"])
    assert "as the first of 2 ranks" in said
    assert epigrid.results("out") == epigrid.results("calm")


def test_independent_tasks_in_one_allocation(epigrid):
    Path("big.toml").write_text(Path("small.toml").read_text())
    shell(block_with("--no-mpi", {"--ntasks=8": "--ntasks=2"}))
    epigrid("run small.toml --seed 1 --out calm")
    assert epigrid.results("seed-0") != epigrid.results("seed-1") == epigrid.results("calm")
