"""`standfast.simpy`, and the beer game."""

import csv
import shutil
import statistics

ENV = """
        from standfast.simpy import Environment
        env = Environment(fed, lookahead=1, publish=["Order"], subscribe=["Order", "Truck"])
"""


def test_the_beer_game_gives_the_plain_programs_numbers_whatever_is_killed(site):
    shutil.copytree(site.root / "examples/beer-game", site.path, dirs_exist_ok=True)
    site.python("plain.py", "plain")
    plain = site.results("plain")
    stages = ["retailer", "wholesaler", "distributor", "factory"]
    orders = [[int(row["order"]) for row in csv.DictReader(plain[it].split())] for it in stages]
    swings = [statistics.variance(each) for each in orders]
    assert swings == sorted(swings) and swings[-1] > 3 * swings[0]

    site.run(run_dir="calm")
    assert site.results("calm/results") == plain
    models = [f"model:{stage}@{10 + 10 * index}" for index, stage in enumerate(stages)]
    site.run(faults=[*models, "physical:factory@55", "supervisor@70", "physical:retailer@85"])
    assert site.results() == plain


def test_messages_and_local_events_interleave_by_time(site):
    sender = """
        for size, delay in [(1, 2.5), (2, 2.5), (3, 6), (4, 20)]:
            env.send("Order", {"Size": size}, delay)
        env.run()
        assert env.now == fed.time == 0
    """
    receiver = """
        def clerk():
            order = yield env.receive("Order", sender="sender", Size=2)
            fed.record(now=env.now, what=order.values["Size"])
            while True:
                with env.receive("Order") as order:
                    yield order | env.timeout(2)
                size = order.value.values["Size"] if order.triggered else "none"
                fed.record(now=env.now, what=size)
                if size == 3:
                    break
            yield env.receive("Order")
            fed.record(now=env.now, what="last")
            yield env.receive("Truck")

        with pytest.raises(standfast.UsageError, match="subscribe"):
            env.receive("Shipment")
        env.process(clerk())
        env.run(until=10)
        assert env.now == fed.time == 10
        env.run()
        assert (env.now, fed.time) == (20, math.inf)
    """
    site.federation(sender=ENV + sender, receiver=ENV + receiver)
    site.run()
    rows = ["2.5,2.5,2", "2.5,2.5,1", "4.5,4.5,none", "6,6.0,3", "20,20.0,last"]
    assert site.results()["receiver"].split() == ["time,now,what", *rows]


def test_large_whole_times_stay_exact_though_delays_are_floats(site):
    end = 1_700_000_000_000_000_077
    model = """
        from standfast.simpy import Environment

        def clerk(env):
            yield env.timeout(fed.end_time - 6)
            yield env.timeout(1.0)
            env.send("Order", delay=2.0)
            order = yield env.receive("Order")
            fed.record(now=env.now, due=order.time)

        env = Environment(fed, lookahead=1.0, publish=["Order"], subscribe=["Order"])
        env.process(clerk(env))
        env.run(until=fed.end_time)
    """
    site.federation(f'time = "HLAinteger64Time"\nend_time = {end}', a=model, b=model)
    assert f"finished at time {end} " in site.run(faults=[f"model:a@{end - 5}"])
    assert site.results()["a"] == f"time,now,due\n{end - 3},{end - 3},{end - 3}\n"


def test_rust_log_traces_a_python_model_without_code(site, monkeypatch):
    site.federation(a="fed.enable_time(1)\nfed.advance_to(3)")
    monkeypatch.setenv("RUST_LOG", "trace")
    site.run()
    log = site.read("run/logs/a.stderr")
    assert "at 0 calls timeAdvanceRequest(3)" in log and "gets timeAdvanceGrant(3)" in log
