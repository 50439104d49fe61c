"""The tests use the installed package and its command, as a user would."""

import json
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Only turns a hang into a failure.
PATIENCE = 300


class Site:
    """A folder to run federations in."""

    root = ROOT
    search_path = os.defpath

    def __init__(self, path):
        self.path = path

    def call(self, *command, status=0):
        # The virtual environment is not activated, and the command must still find its Python.
        env = {**os.environ, "PATH": self.search_path}
        env.pop("PYTHONDONTWRITEBYTECODE", None)
        done = subprocess.run(
            command, cwd=self.path, env=env, capture_output=True, text=True, timeout=PATIENCE
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def standfast(self, *arguments, status=0):
        return self.call(Path(sys.executable).with_name("standfast"), *arguments, status=status)

    def python(self, *arguments, status=0):
        return self.call(sys.executable, *arguments, status=status)

    def federation(self, settings="", **models):
        """Each model is a command, or the body of a `with` block that has `fed`."""
        shutil.copy(Path(__file__).with_name("datatypes.xml"), self.path)
        text = f'name = "test"\nfom = ["datatypes.xml"]\n{settings}\n'
        for name, model in models.items():
            command = model if isinstance(model, list) else ["python3", f"{name}.py"]
            text += f'[[federate]]\nname = "{name}"\ncommand = {json.dumps(command)}\n'
            if isinstance(model, str):
                slow = ", pytest" if "pytest" in model else ""
                head = f"import math, os, sys, standfast{slow}\nwith standfast.join() as fed:\n"
                body = textwrap.indent(textwrap.dedent(model), "    ")
                (self.path / f"{name}.py").write_text(head + body)
        (self.path / "federation.toml").write_text(text)

    def run(self, *more, faults=(), run_dir="run", status=0):
        """Runs the federation, and checks that just the faults led to recoveries."""
        flags = [f"--fault={fault}" for fault in faults]
        arguments = ["run", "federation.toml", "--run-dir", run_dir, *flags, *more]
        output = self.standfast(*arguments, status=status)
        if status == 0:
            recoveries = json.loads(self.standfast("status", run_dir, "--json"))["recoveries"]
            roles = [fault.replace("@", ":").split(":")[0] for fault in faults]
            assert sorted(it["role"] for it in recoveries) == sorted(roles), output
        return output

    def results(self, folder="run/results"):
        return {file.stem: file.read_text() for file in (self.path / folder).glob("*.csv")}

    def warnings(self, name):
        lines, start = self.read(f"run/logs/{name}.stderr").splitlines(), "standfast: warning: "
        return [line.removeprefix(start) for line in lines if line.startswith(start)]

    def read(self, name):
        return (self.path / name).read_text()


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
