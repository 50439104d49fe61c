"""The benchmarks of Python models at a tiny size, where their figures mean nothing."""

import sys
from pathlib import Path

STANDFAST = Path(sys.executable).with_name("standfast")


def compare(site, only, *variables, status=0):
    variables = [f"STANDFAST_PYTHON={sys.executable}", f"TMPDIR={site.path}", *variables]
    sizes = ["--repeat=1", "--events=3000", "--minutes=500", f"--only={only}"]
    return site.call("env", *variables, site.root / "bench/compare-plain", *sizes, status=status)


def test_the_protected_runs_agree_with_their_plain_programs(site):
    said = compare(site, "one-plant,two-plants,bicycles", f"STANDFAST_BASELINE={STANDFAST}")
    targets = [line.split(" | ")[4] for line in said.splitlines() if "at most" in line]
    assert targets == [f"at most {limit}" for limit in [1.2, 1.25, 1.3, 0.7, 0.5]]
    assert not list(site.path.iterdir())


def test_a_wrong_answer_gets_no_figures(site):
    wrong = site.path / "wrong"
    wrong.write_text(
        f'#!/bin/sh\n"{STANDFAST}" "$@" || exit\n'
        'if [ "$1" = run ]; then sed -i "2s/,0,/,1,/" "$4/results/north.csv"; fi\n'
    )
    wrong.chmod(0o700)
    said = compare(site, "one-plant", f"STANDFAST={wrong}", status=1)
    assert "the results of Standfast differ from those of plain SimPy" in said
    assert "at most" not in said


def test_the_time_of_an_orphan_that_is_killed_counts(site):
    (site.path / "orphan.py").write_text(
        "import os, time\n"
        "if os.fork() == 0:\n"
        "    while time.process_time() < 0.5: pass\n"
        "    os.kill(os.getpid(), 9)\n"
    )
    script = (
        "import sys; sys.path.append(sys.argv[1]); import stopwatch\n"
        "print(stopwatch.measure(sys.executable, 'orphan.py').processor)"
    )
    assert float(site.python("-c", script, site.root / "bench/python")) > 0.49


def test_the_interpreter_may_be_named_by_a_relative_path(site):
    (site.path / "env").symlink_to(sys.prefix)
    said = site.standfast("bench", "--tiny", "--json", "--only=python", "--python=env/bin/python")
    assert "python_grants_per_s" in said
