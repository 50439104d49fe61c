"""What the first release has stored for Python models, from `tests/fixtures/`."""

import json
import pickle
import random
import shutil

import pytest
from standfast import _state


def unpack(site, fixture):
    shutil.copytree(site.root / "tests/fixtures/format-1" / fixture, site.path, dirs_exist_ok=True)


@pytest.mark.parametrize("fixture", ["python", "simpy"])
def test_a_run_stored_in_format_1_goes_on_by_its_own_rules(site, fixture):
    unpack(site, fixture)
    expected = site.results("expected")
    assert len(expected) == 2 and site.results() != expected
    site.standfast("resume", "run")
    assert site.results() == expected
    assert json.loads(site.read("run/run.json"))["version"] == 1


def test_a_save_of_format_1_is_restored_in_a_new_run(site):
    unpack(site, "python-save")
    site.run("--set", "restore=true")
    assert site.results() == site.results("expected") != {}


def test_a_checkpoint_in_format_1_is_what_its_release_reads():
    rng = random.Random(1)
    state, generator = pickle.loads(_state.dump({"rng": rng}, rng, first_format=True))
    assert generator == state["rng"].getstate() == rng.getstate()
