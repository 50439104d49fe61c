"""What a newcomer does first: `standfast new`, and the tutorial."""

import json
import re
import shlex


def test_a_new_project_runs_and_passes_chaos(site):
    site.standfast("new", ".", "--lang", "python")
    site.run()
    assert len(site.results()["shop"].split()) == 1 + 365
    site.standfast("chaos", "federation.toml", "--kills", "5")
    assert "not empty" in site.standfast("new", ".", "--lang", "python", status=2)


def untimed(text):
    return re.sub(r", in [^.]*(\.\d+ s)?\. ", ", in a while. ", text)


def test_the_tutorial_works_as_written(site):
    page = (site.root / "docs/python.md").read_text()
    for name, text in re.findall(r"^`([\w.]+)`:\n\n```\w+\n(.*?)```", page, re.M | re.S):
        (site.path / name).write_text(text)
    programs = {"standfast": site.standfast, "python3": site.python}
    sessions = re.findall(r"^\$ (.*)\n((?:[^$`].*\n)*)", page, re.M)
    for command, shown in sessions:
        program, *arguments = shlex.split(command)
        output = programs[program](*arguments) if program in programs else None
        output = site.call(program, *arguments) if output is None else output
        assert untimed(shown) in untimed(output)

    assert len(sessions) >= 4
    assert site.results("killed/results") == site.results("calm/results")
    assert len(json.loads(site.standfast("status", "killed", "--json"))["recoveries"]) == 2
    # The federation computes what the program that it began as does.
    rows = [row.split(",") for row in site.results("calm/results")["shop"].split()[1:]]
    assert site.python("plain.py").split()[-1] == rows[-1][-1]
