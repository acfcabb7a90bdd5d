"""The batch script on a real one-node Slurm, which slurm.sh starts on loopback."""

import os
import re
import shutil
import subprocess

import pytest

from e2e.runs import (
    ENDLESS,
    SLOW,
    SMALL,
    assert_same_bits,
    datasets,
    journal_of,
    run,
    size_of,
    wait_until,
)
from support import MPI_ENV, PROGRAM, ROOT, command

LONG = SLOW | {"solver.revolutions": 10000}


class Slurm:
    def __init__(self, folder, pid):
        self.folder = folder
        self.prefix = ["nsenter", "--target", str(pid), "--net", "--uts"]
        self.env = os.environ | MPI_ENV | {"SLURM_CONF": str(folder / "slurm.conf")}

    def __call__(self, *words, check=True, **env):
        options = {"capture_output": True, "text": True, "timeout": 120, "cwd": self.folder}
        words = [*self.prefix, *map(str, words)]
        return subprocess.run(words, env=self.env | env, check=check, **options)

    def submit(self, out, *args, sets=None, options=(), **env):
        arguments = command(SMALL, "-o", out, *args, sets=sets)[1:]
        script = ROOT / "slurm" / "mtpmap.sbatch"
        done = self("sbatch", "--parsable", *options, script, *arguments, MTPMAP=PROGRAM, **env)
        return done.stdout.strip()

    def outcome(self, job):
        """The final state, exit code and number of restarts."""
        facts = {}

        def ended():
            facts.update(re.findall(r"(\w+)=(\S*)", self("scontrol", "show", "job", job).stdout))
            return facts["JobState"] in ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT")

        wait_until(ended, timeout=300, pause=0.2)
        return facts["JobState"], facts["ExitCode"], int(facts["Restarts"])

    def log(self, job):
        return (self.folder / f"slurm-{job}.out").read_text()


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    if not all(shutil.which(name, path=path) for name in ("slurmctld", "slurmd", "sbatch", "ip")):
        pytest.skip("needs slurmctld, slurmd, slurm-client, munge and iproute2")
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode != 0:
        pytest.skip("needs root, for a network namespace")
    folder = tmp_path_factory.mktemp("slurm")
    script = ["bash", ROOT / "tests" / "e2e" / "slurm.sh", folder]
    with subprocess.Popen(script, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as daemons:
        assert daemons.stdout.readline() == b"ready\n"
        yield Slurm(folder, daemons.pid)


def test_a_signalled_job_requeues_itself_and_completes(slurm, tmp_path):
    out = tmp_path / "a name with spaces.h5"
    job = slurm.submit(out, "--overwrite", sets=LONG)
    wait_until(lambda: size_of(journal_of(out)) > 0)
    slurm("scancel", "--signal=USR1", job)
    run(tmp_path / "undisturbed.h5", sets=LONG)
    assert slurm.outcome(job) == ("COMPLETED", "0:0", 1)
    assert re.search("stopped early.*on 2 ranks.*resuming at.*is complete", slurm.log(job), re.S)
    assert_same_bits(out, datasets(tmp_path / "undisturbed.h5"))


@pytest.mark.skipif("MTPMAP_SLOW" not in os.environ, reason="Slurm's timer ticks every 30 s")
def test_slurm_itself_signals_before_the_wall_time_of_every_restart(slurm, tmp_path):
    job = slurm.submit(tmp_path / "a.h5", sets=ENDLESS, options=["--time=3"], MTPMAP_REQUEUES="1")
    assert slurm.outcome(job) == ("FAILED", "75:0", 1)
    assert slurm.log(job).count("stopped early") == 2


def test_requeues_end_at_the_cap(slurm, tmp_path):
    job = slurm.submit(tmp_path / "a.h5", "--time-limit=0.1s", sets=ENDLESS, MTPMAP_REQUEUES="0")
    assert slurm.outcome(job) == ("FAILED", "75:0", 0)
    assert "submit it again" in slurm.log(job)


def test_an_srun_that_launches_nothing_does_not_pass_for_completion(slurm, tmp_path):
    (tmp_path / "srun").symlink_to(shutil.which("true"))
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "MTPMAP_REQUEUES": "0"}
    job = slurm.submit(tmp_path / "a.h5", sets=ENDLESS, **env)
    assert slurm.outcome(job) == ("FAILED", "75:0", 0)


def test_a_failed_job_is_not_requeued(slurm, tmp_path):
    job = slurm.submit(tmp_path / "a.h5", sets={"cut.feed_mm": -1})
    assert slurm.outcome(job) == ("FAILED", "2:0", 0)
    assert slurm.log(job).count("mtpmap:") == 1


def test_a_cancelled_job_saves_and_is_not_requeued(slurm, tmp_path):
    out = tmp_path / "a.h5"
    job = slurm.submit(out, sets=ENDLESS)
    wait_until(lambda: size_of(journal_of(out)) > 0)
    slurm("scancel", job)
    state, _, restarts = slurm.outcome(job)
    assert (state, restarts) == ("CANCELLED", 0)
    assert datasets(out)["state"].any()


def test_tasks_that_mpi_does_not_connect_are_refused(slurm, tmp_path):
    launch = command("run", SMALL, "-o", tmp_path / "a.h5")
    done = slurm("srun", "--mpi=none", "--ntasks=2", *launch, check=False)
    assert done.returncode == 2 and done.stderr.count("srun --mpi=pmix") == 1
    assert os.listdir(tmp_path) == []
