"""SimPy inside a window, where one call of `step` takes many."""

import pytest

ENV = """
        from standfast.simpy import Environment
        env = Environment(fed, lookahead=1)

        def ticks():
            while True:
                yield env.timeout(1)
                assert fed.time == env.now
                if env.now % 1000 == 0:
                    fed.record(now=env.now)

        env.process(ticks())
"""


def test_a_kill_inside_a_window_changes_no_row(site):
    site.federation(ann=ENV + "        env.run(until=3500)")
    site.run(faults=["model:ann@1500", "supervisor@2500"])
    assert site.results()["ann"].split()[1:] == ["1000,1000", "2000,2000", "3000,3000"]


def test_whoever_replaces_step_sees_every_step_from_then_on(site):
    model = """
        seen = []

        def watch():
            step = env.step

            def watched():
                seen.append(env.peek())
                step()

            env.step = watched
            return step

        def watcher():
            yield env.timeout(5.5)
            env.original = watch()
            yield env.event()

        env.process(watcher())
        env.run(until=8.5)
        assert seen == [6, 7, 8, 8.5]
        env.run(until=9.5)
        assert seen[-2:] == [9, 9.5]
        env.step = env.original
        while env.now < 11:
            env.step()
        fed.record(now=env.now)
    """
    site.federation(ann=ENV + model)
    site.run()
    assert site.results()["ann"].split()[1:] == ["11,11"]


@pytest.mark.parametrize("ending", ["env.run(until=30)", "fed.advance_to(1); fed.advance_to(40)"])
def test_work_after_the_end_keeps_nobody_waiting(site, ending):
    start = """
        import time
        from standfast.simpy import Environment
        env = Environment(fed, lookahead=1 if fed.name == "ann" else 100)
        env.timeout(1)
    """
    ann = f"""
        {ending}
        while not os.path.exists("done"):
            time.sleep(0.01)
        fed.record(waited=True)
    """
    bob = """
        env.run(until=25)
        open("done", "w").close()
    """
    site.federation("end_time = 40", ann=start + ann, bob=start + bob)
    site.run()
    assert len(site.results()["ann"].split()) == 2


def test_messages_inside_a_window_come_as_if_it_had_asked_for_each(site):
    model = """
        from standfast.simpy import Environment
        env = Environment(fed, lookahead=100, publish=["Order"], subscribe=["Order"])

        def sender():
            while True:
                yield env.timeout(fed.rng.choice([0, 1, 2.5]))
                env.send("Order", {"Size": fed.rng.randrange(1000)})

        def receiver():
            while True:
                order = yield env.receive("Order")
                fed.record(size=order.values["Size"], on_time=order.time == env.now == fed.time)

        env.process(sender())
        env.process(receiver())
        env.run(until=2000.25)
    """
    site.federation("[runtime]\nwindows = false", ann=model, bob=model)
    site.run(run_dir="asking")
    site.federation(ann=model, bob=model)
    site.run(faults=["model:ann@750", "physical:bob@950", "supervisor@1250"])
    assert site.results() == site.results("asking/results")
    assert site.results()["ann"].lower().count("true") > 1000
    journal = site.standfast("journal", "run")
    received = [line for line in journal.splitlines() if "gets receiveInteraction" in line]
    assert len(received) == sum(len(rows.split()) - 1 for rows in site.results().values())
    assert journal.count("calls nextMessageRequest") < len(received) / 10
