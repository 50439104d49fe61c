"""Times protected runs beside their plain programs, and judges the targets.

`bench/compare-plain` builds what this needs, and runs it.
"""

import argparse
import csv
import json
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import simpy
from stopwatch import Cost, measure, measure_together

PLANTS = Path(__file__).resolve().parent / "plants"
BICYCLES = PLANTS.parents[2] / "examples/bicycle-factory"
APART = "plants apart"
EVENTS_PER_JOB = 6
ONE, TWO = ["north"], ["north", "south"]

Row = list[str]
# Each federate's rows.
Results = dict[str, list[dict[str, str | float]]]
# Runs one side of a comparison, which leaves `results/` in the new folder that it is given.
Side = Callable[[Path], Cost]


class Journal(NamedTuple):
    written: int
    events: int
    messages: int
    rows: int


@dataclass
class Lab:
    options: argparse.Namespace
    scratch: Path

    def compare(self, sides: dict[str, Side], repeat: int) -> list[Cost]:
        """Each side's medians. The results of all but `APART` must be equal. The last ones stay."""
        costs: dict[str, list[Cost]] = {name: [] for name in sides}
        expected: Results = {}
        for turn in range(repeat):
            for name in reversed(sides) if turn % 2 else sides:
                shutil.rmtree(self.run, ignore_errors=True)
                costs[name].append(sides[name](self.run))
                results = expected if name == APART else read_results(self.run)
                expected = expected or results
                if results != expected:
                    sys.exit(f"the results of {name} differ from those of {next(iter(sides))}")
        return [Cost(*map(statistics.median, zip(*it, strict=True))) for it in costs.values()]

    @property
    def run(self) -> Path:
        return self.scratch / "run"

    def plants(self, names: list[str], events: int, pace: int = 1) -> dict[str, Side]:
        """The plain program and the federation, with `events` times `pace` events in each plant."""
        end, file = max(events // EVENTS_PER_JOB, 1), self.scratch / "plants.toml"
        command = json.dumps([sys.executable, str(PLANTS / "federate.py")], ensure_ascii=False)
        shutil.copy(PLANTS / "plants.xml", self.scratch)
        text = f'name = "plants"\nfom = ["plants.xml"]\nend_time = {end}\n'
        text += f"[params]\npace = {pace}\nships = {json.dumps(len(names) > 1)}\n"
        text += "".join(f'[[federate]]\nname = "{name}"\ncommand = {command}\n' for name in names)
        file.write_text(text, encoding="utf-8")

        def plain(run: Path) -> Cost:
            arguments = [str(run / "results"), str(end), str(pace), *names]
            return measure(sys.executable, PLANTS / "plain.py", *arguments)

        return {"plain SimPy": plain, "Standfast": distributed(self.options.standfast, file)}

    def apart(self, names: list[str], events: int) -> Side:
        """The plants as plain programs that ship nothing: the most that splitting could gain."""
        start = [sys.executable, str(PLANTS / "plain.py")]
        end = str(max(events // EVENTS_PER_JOB, 1))
        return lambda run: measure_together([[*start, run / it, end, "1", it] for it in names])

    def journal(self, names: list[str], events: int, pace: int) -> Journal:
        self.compare(self.plants(names, events, pace), 1)
        sheets = read_results(self.run).values()
        # A segment is named by its position, so the last one tells of those that were collected.
        segments = (self.run / "journal").glob("*.log")
        return Journal(
            written=max(int(it.stem) + it.stat().st_size for it in segments),
            events=sum(int(rows[-1]["finished"]) for rows in sheets) * EVENTS_PER_JOB,
            messages=sum(int(rows[-1]["received"]) for rows in sheets),
            rows=sum(map(len, sheets)),
        )


def distributed(standfast: str, file: Path) -> Side:
    def side(run: Path) -> Cost:
        cost = measure(standfast, "run", file, "--run-dir", run)
        if recoveries := ask(standfast, "status", run, "--json")["recoveries"]:
            sys.exit(f"a process failed in a run that nothing should disturb: {recoveries}")
        return cost

    return side


def ask(*command: str | Path) -> Any:
    """The JSON that a command prints."""
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{command[0]} {command[1]} ended with status {done.returncode}:\n{done.stderr}")
    return json.loads(done.stdout)


def read_results(run: Path) -> Results:
    """Numbers are parsed, since two programs may spell the same one differently."""

    def value(cell: str) -> str | float:
        try:
            return float(cell)
        except ValueError:
            return cell

    results: Results = {}
    for sheet in (run / "results").glob("*.csv"):
        rows = csv.DictReader(sheet.read_text(encoding="utf-8").splitlines())
        results[sheet.stem] = [{key: value(cell) for key, cell in row.items()} for row in rows]
    if not results or not all(results.values()):
        sys.exit("a run succeeded without recording its results")
    return results


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def judge(what: str, ours: float, theirs: float, most: float | None) -> Row:
    """A row of the first table, whose ratio should be at most `most`."""
    ratio = ours / theirs
    verdict = [f"at most {most}", "met" if ratio <= most else "missed"] if most else ["", ""]
    return [what, number(ours), number(theirs), number(ratio), *verdict]


def time_plants(lab: Lab, names: list[str], label: str, most: Cost) -> Iterator[Row]:
    sides = lab.plants(names, lab.options.events)
    if len(names) > 1:
        sides[APART] = lab.apart(names, lab.options.events)
    plain, ours, *bounds = lab.compare(sides, lab.options.repeat)
    yield judge(f"{label}: processor time (s)", ours.processor, plain.processor, most.processor)
    yield judge(f"{label}: wall time (s)", ours.wall, plain.wall, most.wall)
    for apart in bounds:
        label = "Two plain plants that ship nothing, to unsplit"
        yield judge(f"{label}: processor time (s)", apart.processor, plain.processor, None)
        yield judge(f"{label}: wall time (s)", apart.wall, plain.wall, None)


def one_plant(lab: Lab, _: list[Row]) -> Iterator[Row]:
    return time_plants(lab, ONE, "One plant, to plain SimPy", Cost(wall=1.25, processor=1.2))


def two_plants(lab: Lab, _: list[Row]) -> Iterator[Row]:
    return time_plants(lab, TWO, "Two plants, to unsplit", Cost(wall=0.7, processor=1.3))


def advance(lab: Lab, _: list[Row]) -> Iterator[Row]:
    command = [lab.options.standfast, "bench", "--json", "--only=advance"]
    costs = ask(*command, f"--repeat={lab.options.repeat}")["advance"]
    label = "An advance in a window, to one that asks (ns)"
    yield judge(label, costs["in_window_ns"], costs["asking_ns"], 1 / 50)


def journal(lab: Lab, sizes: list[Row]) -> Iterator[Row]:
    events = lab.options.events
    for label, names in [("One plant", ONE), ("Two plants", TWO)]:
        journals = {
            label: lab.journal(names, events, 1),
            f"{label}, 4 times as long": lab.journal(names, 4 * events, 1),
            f"{label}, 4 times as dense": lab.journal(names, events, 4),
        }
        for name, (written, *counts) in journals.items():
            shares = [number(written / count) if count else "" for count in counts]
            sizes.append([name, *map(number, [written, *counts]), *shares])
        usual, _, dense = (it.written for it in journals.values())
        yield judge(f"{label}, 4 times as dense to usual: journal (B)", dense, usual, 2)


def bicycles(lab: Lab, _: list[Row]) -> Iterator[Row]:
    options = lab.options
    file = shutil.copytree(BICYCLES, lab.scratch / "bicycles") / "federation.toml"
    ending = f"end_time = {options.minutes}"
    file.write_text(re.sub(r"(?m)^end_time = .*", ending, file.read_text()))

    def standalone(run: Path) -> Cost:
        return measure(options.standfast, "run", file, "--standalone", "--run-dir", run)

    sides = {"the standalone run": standalone, "Standfast": distributed(options.standfast, file)}
    if options.baseline:
        sides["the baseline"] = distributed(options.baseline, file)
    alone, ours, *baseline = lab.compare(sides, options.repeat)
    label = "Bicycle factory, to"
    yield judge(f"{label} standalone: processor time (s)", ours.processor, alone.processor, None)
    yield judge(f"{label} standalone: wall time (s)", ours.wall, alone.wall, None)
    for theirs in baseline:
        yield judge(f"{label} the baseline: wall time (s)", ours.wall, theirs.wall, 0.5)


# Each gives rows of the table of targets, and may add some to the table of journals.
WORKLOADS = {
    "one-plant": one_plant,
    "two-plants": two_plants,
    "advance": advance,
    "journal": journal,
    "bicycles": bicycles,
}


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def workloads(text: str) -> list[str]:
    for name in (names := list(dict.fromkeys(text.split(",")))):
        if name not in WORKLOADS:
            known = ", ".join(WORKLOADS)
            raise argparse.ArgumentTypeError(f"there is no workload {name!r}; choose from {known}")
    return names


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("bench/compare-plain", description=__doc__.splitlines()[0])
    known = ",".join(WORKLOADS)
    parser.add_argument("--only", type=workloads, default=known, help=f"some of {known}")
    for flag, default, meaning in [
        ("--repeat", 5, "runs to take each median of"),
        ("--events", 1_000_000, "SimPy events in each plant"),
        ("--minutes", 100_000, "simulated minutes of the bicycle factory"),
    ]:
        parser.add_argument(
            flag, type=positive, default=default, metavar="N", help=f"{meaning} ({default})"
        )
    options = parser.parse_args()
    options.standfast = os.environ.get("STANDFAST") or str(
        Path(sys.executable).with_name("standfast")
    )
    options.baseline = os.environ.get("STANDFAST_BASELINE")
    for name, program in ("STANDFAST", options.standfast), ("STANDFAST_BASELINE", options.baseline):
        if program and not shutil.which(program):
            parser.error(f"cannot run {program}; set {name} to a standfast program")
    return options


def print_table(header: Row, rows: list[Row]) -> None:
    print()
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(row)} |")


def main() -> None:
    options = parse_options()
    # The targets are for two cores.
    cores = sorted(os.sched_getaffinity(0))[:2]
    os.sched_setaffinity(0, cores)
    targets: list[Row] = []
    sizes: list[Row] = []
    # `/tmp` is often memory, which would flatter the journal.
    parent = os.environ.get("TMPDIR") or "/var/tmp"
    with tempfile.TemporaryDirectory(prefix="standfast-bench-", dir=parent) as scratch:
        for name in options.only:
            print(f"measuring {name}", file=sys.stderr)
            targets += WORKLOADS[name](Lab(options, Path(scratch)), sizes)
    print(
        f"Medians of {options.repeat} on {len(cores)} of the cores, with Python "
        f"{platform.python_version()} and SimPy {simpy.__version__}: {options.events:,} events in "
        f"each plant, and {options.minutes:,} minutes of the bicycle factory."
    )
    print_table(["Measure", "Standfast", "Compared with", "Ratio", "Target", "Verdict"], targets)
    if sizes:
        counts = ["Events", "Messages", "Rows", "B/event", "B/message", "B/row"]
        print_table(["Run", "Journal (B)", *counts], sizes)


if __name__ == "__main__":
    main()
