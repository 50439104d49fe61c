"""`standfast.simpy.Environment` keeps the contract of `simpy.Environment`.

Each driver runs twice: in plain SimPy, where a store holds the orders, and in a federation, where
another model sends them. Both must see the same.
"""

import inspect
import math

import pytest
import simpy

ARRIVALS = (1, 2, 2, 3, 12, 15)


def clerk(env, see):
    while True:
        yield env.receive("Order")
        see("order", env.now)


def clock(env, see, every, ticks):
    for _ in range(ticks):
        yield env.timeout(every)
        see("tick", env.now, env.active_process is not None)


def stepping(env, see):
    env.process(clerk(env, see))
    while env.peek() < 10:
        env.step()
    see(env.now)
    while env.peek() <= 12:
        env.step()
    see(env.now)
    while env.peek() != math.inf:
        env.step()
    see(env.now)
    with pytest.raises(simpy.core.EmptySchedule):
        env.step()


def stepping_past_local_events(env, see):
    env.process(clerk(env, see))
    env.process(clock(env, see, 7, 2))
    for horizon in (2, 3, 7, 13):
        while not (time := env.peek()) >= horizon:
            env.step()
            assert env.now == time
        see(horizon, env.now)
    while not math.isinf(env.peek()):
        env.step()
    see(env.now)


def running_in_pieces(env, see):
    env.process(clerk(env, see))
    ticks = env.process(clock(env, see, 5, 2))
    see(env.run(until=2), env.now, env.active_process)
    with pytest.raises(ValueError):
        env.run(until=2)
    see(env.run(until=env.timeout(2, "value")), env.now)
    see(env.run(until=ticks), env.run(until=ticks), env.now)
    env.run(until=11)
    while env.peek() == env.now:
        env.step()
    env.run(until=min(env.peek(), 14))
    see(env.now)
    see(env.run(), env.now)
    with pytest.raises(RuntimeError, match="not triggered"):
        env.run(until=env.event())


def stopping_and_failing(env, see):
    def fail():
        yield env.timeout(4)
        raise KeyError("failed")

    env.process(clerk(env, see))
    env.process(fail())
    env.timeout(5, "stopped").callbacks.append(simpy.core.StopSimulation.callback)
    with pytest.raises(KeyError):
        env.run()
    see(env.now, env.run(), env.now)
    env.run(until=math.inf)
    see(env.now)


def interrupting(env, see):
    def patient():
        while True:
            with env.receive("Order") as order:
                try:
                    yield order
                    see("order", env.now)
                except simpy.Interrupt as interrupt:
                    see(interrupt.cause, env.now)

    waiting = env.process(patient())
    env.timeout(6).callbacks.append(lambda _: waiting.interrupt("woken"))
    env.run(until=20)


DRIVERS = [
    stepping,
    stepping_past_local_events,
    running_in_pieces,
    stopping_and_failing,
    interrupting,
]
START = """
        from standfast.simpy import Environment
        env = Environment(fed, lookahead=1, publish=["Order", "Memo"], subscribe=["Order", "Memo"])
"""
LISTENER = """
        def listen(name):
            while True:
                yield env.receive(name)
                fed.record(name=name)

        env.process(listen("Order"))
        env.process(listen("Memo"))
"""


@pytest.mark.parametrize("time", ["HLAfloat64Time", "HLAinteger64Time"])
def test_every_way_to_drive_it_sees_what_plain_simpy_sees(site, time):
    helpers = "import math, pytest, simpy\n" + "".join(
        map(inspect.getsource, [clerk, clock, *DRIVERS])
    )
    (site.path / "drivers.py").write_text(helpers)
    driven = """
        import drivers
        seen = []
        getattr(drivers, fed.name)(env, lambda *what: seen.append(what))
        open(f"{fed.name}.seen", "w").write(repr(seen))
    """
    sender = f"""
        for delay in {ARRIVALS}:
            if delay - 1 > env.now:
                env.run(until=delay - 1)
            env.send("Order")
    """
    models = {driver.__name__: START + driven for driver in DRIVERS}
    site.federation(f'time = "{time}"', sender=START + sender, **models)
    site.run(faults=["model:stepping@11"])
    for driver in DRIVERS:
        env, seen = simpy.Environment(), []
        orders = simpy.Store(env)
        env.receive = lambda _, orders=orders: orders.get()
        for delay in ARRIVALS:
            env.timeout(delay).callbacks.append(orders.put)
        driver(env, lambda *what, seen=seen: seen.append(what))
        assert eval(site.read(f"{driver.__name__}.seen"), {"inf": math.inf}) == seen, driver


def test_a_peek_leaves_the_model_free_to_send(site):
    peeker = """
        def clock():
            while True:
                assert type(env.peek()) in (int, float) and fed.time == env.now
                yield env.timeout(1)

        env.timeout(5)
        while env.peek() == 0:
            env.step()
        assert (env.peek(), env.peek() - 1, f"{env.peek():02}") == (5, 4, "05")
        env.send("Order")
        env.process(clock())
        while env.peek() < 10:
            env.step()
        env.send("Order")
        fed.record(name="done")
        env.run(until=20)
        assert fed.query_lookahead() == 1
    """
    late = """
        while env.peek() < 8:
            env.step()
        env.send("Memo")
    """
    site.federation(
        peeker=START + LISTENER + peeker, other=START + LISTENER + "        env.run(20)"
    )
    site.run()
    results = {name: text.split()[1:] for name, text in site.results().items()}
    assert results == {"peeker": ["9,done"], "other": ["1,Order", "10,Order"]}
    assert site.warnings("peeker") == []

    site.federation(late=START + LISTENER + late, other=START + LISTENER + "        env.run(20)")
    site.run(run_dir="late")
    assert site.results("late/results") == {"other": "time,name\n8,Memo\n"}
    assert "Memo arrives at 8.0 and not at 1" in site.read("late/logs/late.stderr")


def test_a_delay_holds_for_a_class_in_receive_order(site):
    sender = """
        env.send("Memo", {"Id": "first", "Urgent": False}, delay=10)
        env.send("Memo", {"Id": "second", "Urgent": True}, delay=12)
        env.run(until=20)
    """
    receiver = """
        def reader():
            memo = yield env.receive("Memo", Id="first")
            assert env.now == 10 and memo.values["Id"] == b"first\\0" and not memo.values["Urgent"]
            yield env.receive("Memo", Urgent=True)
            assert env.now == 12

        with pytest.raises(standfast.NameNotFound):
            env.receive("Memo", urgent=True)
        for day in range(20):
            env.timeout(day)
        env.run(until=env.process(reader()))
    """
    site.federation(sender=START + sender, receiver=START + receiver)
    site.run()
    assert site.warnings("sender") == []


def test_a_refused_send_has_a_remedy_that_works(site):
    model = """
        from fractions import Fraction
        from standfast.simpy import Environment

        env = Environment(fed, 100, lookahead=0, publish=["Order", "Memo"], subscribe=["Order"])
        assert env.now == fed.time == 100
        with pytest.raises(standfast.InvalidLogicalTime, match="a delay above 0"):
            env.send("Order")
        with pytest.raises(standfast.InvalidLogicalTime, match="later than the granted time"):
            fed.send_interaction("Order", time=100)
        env.send("Order", delay=0.5)
        env.send("Memo")
        env.run(until=env.timeout(Fraction(1, 3)))
        assert env.now == Fraction(301, 3)
        env.receive("Order")
        env.run()
        with pytest.raises(standfast.InvalidLogicalTime, match="give run.. an `until`"):
            env.send("Order", delay=1)
    """
    site.federation(model=model)
    site.run()
    (warning,) = site.warnings("model")
    assert "order of Memo is Receive" in warning
