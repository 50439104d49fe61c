"""Models that poll with a timeout, and do not wait."""

import json
import signal

import pytest

COUNT_LIVES = """
    with open("lives", "a") as lives:
        life = lives.tell()
        lives.write(".")
"""


def test_a_poll_gets_what_a_full_buffer_has_held_back(site):
    sender = """
        fed.publish_interaction("Memo")
        fed.synchronize("ready")
        for _ in range(300):
            fed.send_interaction("Memo", {})
    """
    receiver = """
        fed.subscribe_interaction("Memo")
        fed.synchronize("ready")
        for _ in range(300):
            assert fed.evoke_callback(20) is not None
    """
    site.federation("[runtime]\nbuffer_bytes = 4096", sender=sender, receiver=receiver)
    site.run()


def poller(site, ending):
    """Each life polls in vain once more than the last, and then ends so. The 90th ends well."""
    polls = """
    for _ in range(life + 1):
        assert fed.evoke_callback(0) is None
    """
    site.federation(model=f"{COUNT_LIVES}{polls}if life < 89: {ending}")


@pytest.mark.parametrize("ending", ["os._exit(1)", f"os.kill(os.getpid(), {signal.SIGUSR1:d})"])
def test_empty_polls_are_no_progress(site, ending):
    poller(site, ending)
    assert "restarting it made no progress" in site.run(status=1)
    assert len(site.read("lives")) == 4


def test_a_model_that_is_killed_while_it_polls_is_always_restarted(site):
    poller(site, f"os.kill(os.getpid(), {signal.SIGKILL:d})")
    site.standfast("run", "federation.toml", "--run-dir", "run")
    assert len(json.loads(site.standfast("status", "run", "--json"))["recoveries"]) > 75
