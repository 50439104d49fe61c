"""SimPy inside a window, where one call of `step` takes many."""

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
