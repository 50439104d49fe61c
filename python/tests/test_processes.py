"""A federate belongs to the process that joined."""

import pytest

METHODS = ["fork", "spawn", "forkserver"]


def test_a_forked_child_is_refused_and_leaves_the_link_alone(site):
    model = """
        fed.publish_interaction("Order")
        fed.enable_time(1)
        for day in range(1, 10):
            fed.record(day=day)
            if (child := os.fork()) == 0:
                calls = [
                    lambda: fed.record(day="child"),
                    lambda: fed.send_interaction("Order", time=100),
                    lambda: fed.advance_to(100),
                    fed.query_lookahead,
                    fed.resign,
                    standfast.join,
                ]
                for call in calls:
                    with pytest.raises(standfast.UsageError, match="process that joined"):
                        call()
                assert (fed.name, fed.time) == ("model", day - 1)
                if day % 2:
                    sys.exit()
                break
            assert os.waitpid(child, 0)[1] == 0
            fed.advance_to(day)
    """
    site.federation(model=model)
    site.run(faults=["physical:model@3", "supervisor@6"])
    rows = [f"{day - 1},{day}" for day in range(1, 10)]
    assert site.results()["model"].split() == ["time,day", *rows]
    assert "child process tried to use the federate" in site.warnings("model")[0]


def test_a_child_that_lives_on_does_not_hold_up_a_recovery(site):
    model = """
        import signal

        if os.fork() == 0:
            signal.pause()
        fed.enable_time(1)
        for day in range(1, 10):
            fed.advance_to(day)
        fed.record(done=True)
    """
    site.federation(model=model)
    site.run(faults=["model:model@5"])
    assert site.results() == {"model": "time,done\n9,True\n"}


POOL = """
import multiprocessing, standfast

{top}

def scale(number):
    return number * {factor}

def misuse(number):
    try:
        {misuse}
    except standfast.UsageError as error:
        return str(error)

if __name__ == "__main__":
    with {federate} as fed, multiprocessing.get_context(fed.params["method"]).Pool(2) as pool:
        fed.enable_time(1)
        for day in range(1, 5):
            fed.advance_to(day)
            fed.record(total=sum(pool.map(scale, range(day + 1))))
        assert "process that joined" in pool.apply(misuse, [1])
"""
SCRIPTS = {
    "guarded": POOL.format(
        top="", factor=2, misuse="standfast.join()", federate="standfast.join()"
    ),
    "top": POOL.format(
        top="fed = standfast.join()",
        factor='fed.params["factor"]',
        misuse="fed.record(total=number)",
        federate="fed",
    ),
}


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.parametrize("method", METHODS)
def test_a_pool_works_and_cannot_use_the_federate(site, method, script):
    site.federation(f'[params]\nfactor = 2\nmethod = "{method}"', model=["python3", "model.py"])
    (site.path / "model.py").write_text(SCRIPTS[script])
    site.run(faults=["model:model@2"])
    assert site.results()["model"].split() == ["time,total", "1,2", "2,6", "3,12", "4,20"]
    (warning,) = site.warnings("model")
    assert "child process" in warning
