"""One analysis, run locally and through a profile. run.sh starts this beside a real SLURM."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pandas as pd
import yaml
from planned import planned_jobs
from scheduler import NODES, jobs_of, require_loopback_only, slurm

import elscreen
from elscreen.pipeline.runner import WORKFLOW

# The screen has as many shards as there are nodes, and a shard fills a node.
SETTINGS = {"shards": len(NODES), "null_shards": 2, "folds": 2, "half_samples": 2, "threads": 2}
SETTINGS |= {"max_rounds": 2}
RESPONSES = 20
# A scheduler that is asked the wrong question makes Snakemake wait for ever.
TIMEOUT_SECONDS = 1800


def start(*words):
    command = [sys.executable, "-m", "elscreen", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def analyse(outdir, *options):
    assignments = [f"--set={key}={value}" for key, value in SETTINGS.items()]
    return start("run", "--config=data/config.yaml", "--outdir", outdir, *assignments, *options)


def succeed(process):
    printed = process.communicate(timeout=TIMEOUT_SECONDS)[0]
    assert process.returncode == 0, printed


def one_error(process):
    printed = process.communicate(timeout=TIMEOUT_SECONDS)[0]
    errors = [line for line in printed.splitlines() if line.startswith("error: ")]
    assert process.returncode == 1 and "Traceback" not in printed and len(errors) == 1, printed
    return errors[0]


def shards_on_every_node(process, outdir, rule, seen):
    """Waits until the prolog holds a new job of the rule on each node."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        held = {
            job.node: job
            for job in jobs_of(outdir)
            if (job.rule, job.state) == (rule, "RUNNING") and job not in seen
        }
        if set(held) == set(NODES):
            return [held[node] for node in NODES]
        time.sleep(1)
    process.kill()
    raise AssertionError(f"no {rule} job on every node: {process.communicate()[0]}")


def strike(cancelled, preempted, lost):
    slurm("scancel", cancelled.id)
    urgent = ["--partition=urgent", f"--nodelist={preempted.node}", "--exclusive", "--mem=1"]
    slurm("sbatch", *urgent, "--wrap=true")
    # With it go the node's daemon and all of its jobs, as at a power cut.
    os.kill(int(Path(f"slurm/{lost.node}.pid").read_text()), signal.SIGKILL)


def check_records(outdir, first, cancelled, preempted, lost):
    recorded = {job.id: job for job in jobs_of(outdir)}
    failed = next(iter(recorded.values()))
    ends = {failed.id: "FAILED", cancelled.id: "CANCELLED", preempted.id: "PREEMPTED"}
    assert {key: job.state for key, job in recorded.items() if job.state != "COMPLETED"} == ends
    assert [(recorded[job.id].state, recorded[job.id].node) for job in first] == [
        ("COMPLETED", node) for node in NODES
    ]
    assert recorded[lost.id].node != lost.node, "SLURM should have queued it again"

    wanted = Counter((job.rule, job.request) for job in planned_jobs(outdir))
    for job in map(recorded.get, ends):
        cpus, memory_mb, minutes = job.request
        wanted[job.rule, (cpus, 2 * memory_mb, 2 * minutes)] += 1
    found = Counter((job.rule, job.request) for job in recorded.values())
    assert found == wanted, f"missing: {wanted - found}; unexpected: {found - wanted}"
    by_node = Counter(job.node for job in recorded.values() if job.state == "COMPLETED")
    return [
        f"{len(recorded) - len(ends)} jobs as planned, by node {dict(sorted(by_node.items()))}",
        f"a {first[0].rule} shard finished on each of {', '.join(NODES)}",
        "a failed, a cancelled and a preempted job came back with twice the memory and time",
        f"{lost.node} was lost, and its shard finished on {recorded[lost.id].node}",
    ]


def check_same_results(outdir, local):
    found, wanted = elscreen.open_results(outdir), elscreen.open_results(local)
    assert wanted.ranking["p_value"].notna().all()
    pd.testing.assert_frame_equal(found.ranking, wanted.ranking, check_exact=True)
    for key in ("selected", "rounds", "history", "stop_reason", "validation"):
        assert found.summary[key] == wanted.summary[key], key


def check_analysis(profile, local):
    plan = planned_jobs(local, shards=len(NODES))
    rule = "screen"
    assert sum(job.rule == rule for job in plan) == 2 * len(NODES)
    outdir = Path(f"on {profile}").absolute()
    outdir.mkdir()
    (outdir / "fail-once").touch()
    (outdir / "hold").write_text(rule)
    process = analyse(outdir, "--profile", profile)
    first = shards_on_every_node(process, outdir, rule, [])
    for job in first:
        (outdir / f"go-{job.id}").touch()
    second = shards_on_every_node(process, outdir, rule, first)
    strike(*second)
    # Only now, or the preempted job could finish first.
    while any(job in second[:2] for job in jobs_of(outdir)):
        time.sleep(1)
    (outdir / "hold").unlink()
    succeed(process)
    check_same_results(outdir, local)
    lines = ["the results equal the local run's", *check_records(outdir, first, *second)]
    if profile == "slurm":
        jobs = f"--jobs={second[0].id},{second[1].id}"
        states = slurm("sacct", "-nXP", "--format=State", jobs).splitlines()
        assert sorted(states) == ["CANCELLED by 0", "PREEMPTED"], states
        lines.append(f"sacct called them {' and '.join(states)}")
    return lines


def check_several_responses(profile, local):
    """The run is killed on its way, and the same command ends it."""
    outdir = Path(f"several on {profile}").absolute()
    genes = elscreen.open_results(local).ranking["feature"][: RESPONSES - 1]
    options = ["--profile", profile, *(f"--response={name}" for name in ["y", *genes])]
    options += ["--shards=auto", "--set=null_shards=auto", "--set=threads=1"]
    process, deadline = analyse(outdir, *options), time.monotonic() + TIMEOUT_SECONDS
    while len(list(outdir.glob("work/analyses/*/whole/report.html"))) < 2:
        assert process.poll() is None and time.monotonic() < deadline, process.communicate()[0]
        time.sleep(1)
    process.kill()
    process.communicate()
    while any(job.state in ("PENDING", "RUNNING", "COMPLETING") for job in jobs_of(outdir)):
        time.sleep(1)
    succeed(analyse(outdir, *options))
    overview = pd.read_csv(outdir / "overview.tsv", sep="\t")
    assert overview["n_samples"].tolist() == [150] * RESPONSES, overview
    alone = Path("alone").absolute()
    succeed(analyse(alone, *options[-3:], "--cores=1"))
    check_same_results(outdir / overview["folder"][0], alone)
    done = [job for job in jobs_of(outdir) if job.state == "COMPLETED"]
    assert [job.rule for job in done].count("read") == 1, "the matrix should be read once"
    by_node = Counter(job.node for job in done)
    assert len(by_node) == len(NODES) - 1, by_node  # `check_analysis` has cut one off
    return (
        f"{RESPONSES} responses resumed after a kill; jobs by node {dict(sorted(by_node.items()))}"
    )


def check_contrasts(profile):
    """Their shards are jobs of their own, on one prepared study."""
    sheet = pd.read_csv("data/samples.tsv", sep="\t")
    sheet["third"] = pd.qcut(sheet["y"], 3, ["low", "middle", "very high"])
    sheet.to_csv("thirds.tsv", sep="\t", index=False)
    asked = ["--samples=thirds.tsv", "--response=third", "--set=null_shards=auto", "--shards=2"]
    asked += ["--contrast=very high vs low", "--contrast=middle vs low"]
    outdir, local = Path(f"contrasts on {profile}").absolute(), Path("contrasts").absolute()
    succeed(analyse(outdir, *asked, "--profile", profile))
    succeed(analyse(local, *asked, "--shards=auto", "--cores=1"))
    table = (outdir / "all_results.tsv").read_text()
    assert "very high vs low" in table and table == (local / "all_results.tsv").read_text()
    rules = Counter(job.rule for job in jobs_of(outdir))
    assert (rules["read"], rules["prepare"], rules["screen"], rules["publish"]) == (1, 1, 4, 0), (
        rules
    )
    return "two contrasts share one reading and one normalisation, and equal the local run's"


def check_bad_input(profile):
    outdir = Path("bad").absolute()
    error = one_error(analyse(outdir, "--profile", profile, "--response=absent"))
    assert "'absent'" in error, error
    assert {job.state for job in jobs_of(outdir)} == {"FAILED"}
    return f"bad input gives one message ({error})"


def check_refusal(profile):
    folder = shutil.copytree(WORKFLOW / "profiles" / profile, Path("refusing"))
    config = yaml.safe_load((folder / "config.yaml").read_text())
    wrong = "account" if profile == "slurm" else "partition"
    if submit := config.get("cluster-generic-submit-cmd"):
        config["cluster-generic-submit-cmd"] = f"{submit} --{wrong}=absent"
    else:
        config["default-resources"] = {f"slurm_{wrong}": "absent"}
    (folder / "config.yaml").unlink()
    (folder / "profile.yaml").write_text(yaml.safe_dump(config))
    error = one_error(analyse("refused", "--profile", folder))
    assert "invalid" in error.lower() and "absent" in error and "again" not in error, error
    return f"a refused submission gives one message ({error})"


def run_locally():
    local = Path("local").absolute()
    succeed(start("simulate", "example1", "--n=150", "--p=400", "--outdir=data"))
    succeed(analyse(local, "--shards=1", "--set=null_shards=auto", "--cores=1"))
    summary = elscreen.open_results(local).summary
    assert summary["rounds"] == 2 and summary["selected"], summary
    return local


def main(profile):
    require_loopback_only()
    local = run_locally()
    for check in (check_refusal, check_bad_input):
        print(f"{profile}: {check(profile)}", flush=True)
    for line in check_analysis(profile, local):
        print(f"{profile}: {line}", flush=True)
    if profile == "slurm":
        print(f"{profile}: {check_several_responses(profile, local)}", flush=True)
    else:
        print(f"{profile}: {check_contrasts(profile)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
