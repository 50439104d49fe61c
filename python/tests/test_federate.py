"""The API, in real runs. A model's failed assertion fails its run."""

import ast
import inspect
import os
from pathlib import Path

import pytest
import standfast

READY = """
        fed.publish_interaction("Order")
        fed.subscribe_interaction("Order")
        fed.enable_time(lookahead=1.0)
        fed.synchronize("ready")
"""


def test_rust_and_python_exchange_records_and_arrays(site):
    target = Path(os.environ.get("CARGO_TARGET_DIR", site.root / "target"))
    rust = target.absolute() / "debug/test-models"
    assert rust.exists(), "`cargo test --workspace` builds the Rust model"
    python = """
        lines = [(1, 2.5, "crème"), {"Grade": 255, "Weight": -1, "Item": ""}]
        fed.send_interaction("Order", {"Lines": lines, "Corner": [1, -2, 3]}, time=1)
        (answer,) = fed.next_event(math.inf)
        assert (answer.name, answer.time, answer.sender) == ("Order", 2.0, "rust")
        fed.record(answer.values)
    """
    site.federation(python=READY + python, rust=[str(rust), "mirror"])
    site.run()
    assert site.results() == {
        "rust": 'time,lines,corner\n1,"[(1, 2.5, ""crème""), (255, -1.0, """")]","[1, -2, 3]"\n',
        "python": 'time,Lines,Corner\n2,"[{""Grade"": 255, ""Weight"": -1.0, ""Item"": """"}, '
        '{""Grade"": 1, ""Weight"": 2.5, ""Item"": ""crème""}]","[3, -2, 1]"\n',
    }


def test_mistakes_raise_at_the_call_and_have_no_effect(site):
    sender = """
        with pytest.raises(standfast.CouldNotEncode, match="Order.Size: expected HLAinteger32BE"):
            fed.send_interaction("Order", {"Size": "ten"}, time=1)
        with pytest.raises(standfast.InvalidLogicalTime):
            fed.send_interaction("Order", time=0.5)
        with pytest.raises(standfast.NameNotFound, match="Size"):
            fed.send_interaction("Order", {"Sise": 1}, time=1)
        with pytest.raises(TypeError):
            fed.advance_to("1")
        with pytest.raises(standfast.UsageError, match="restore"):
            fed.checkpoint(1)
        fed.send_interaction("Order", {"Size": b"odd"}, time=1)
        fed.send_interaction("Order", {"Note": b"as is"}, time=1, tag=b"tag")
    """
    receiver = """
        odd, note = fed.next_event(math.inf)
        with pytest.raises(standfast.CouldNotDecode, match="Order.Size"):
            odd.values
        assert odd.raw == {"Size": b"odd"}
        assert (note.values, note.tag) == ({"Note": b"as is"}, b"tag")
        assert (fed.next_event(math.inf), fed.time) == ([], math.inf)
    """
    site.federation(sender=READY + sender, receiver=READY + receiver)
    site.run()


def test_objects_and_the_standard_services_in_integer_time(site):
    owner = """
        fed.publish_object("Truck")
        fed.enable_time(1)
        fed.synchronize("ready")
        truck = fed.register_object("Truck", "T1")
        assert fed.get_object_instance_name(truck) == "T1"
        fed.update_attribute_values(truck, {"Load": (1, 2.0, "hops")}, time=2**60 + 1)
        fed.delete_object_instance("T1", time=2**60 + 2)
    """
    watcher = """
        truck = fed.get_object_class_handle("Truck")
        fed.subscribe_object_class_attributes(truck, [fed.get_attribute_handle(truck, "Load")])
        fed.enable_time_constrained()
        # The owner may be quicker, and have announced its point already.
        while (kind := fed.next_callback().kind) == "announce_synchronization_point":
            pass
        assert kind == "time_constrained_enabled"
        fed.synchronize("ready")
        fed.time_advance_request(2**61)
        while (event := fed.next_callback()).kind != "time_advance_grant":
            if event.object_name:
                print(event)
        assert fed.time == event.time == fed.query_logical_time() == 2**61
        fed.resign_federation_execution("no_action")
    """
    site.federation('time = "HLAinteger64Time"', owner=owner, watcher=watcher)
    site.run()
    assert site.read("run/logs/watcher.stdout").splitlines() == [
        "<discover_object_instance Truck T1: {'producer': 1}>",
        f"<reflection Truck T1 from owner at {2**60 + 1}: "
        "{'Load': {'Grade': 1, 'Weight': 2.0, 'Item': 'hops'}}>",
        f"<removal Truck T1 from owner at {2**60 + 2}: {{}}>",
    ]


def test_a_checkpoint_holds_the_state_and_the_generator(site):
    model = """
        state = fed.restore()
        print("from", fed.time)
        if state is None:
            state = {"total": 0}
            fed.enable_time(1)
            fed.synchronize("ready")
        while fed.time < 100:
            fed.advance_to(fed.time + 1)
            state["total"] += fed.rng.randrange(1000)
            fed.record(total=state["total"], order="".join(set("abcdefgh")))
            if fed.time % 30 == 0:
                fed.checkpoint(state)
    """
    site.federation("[params]\nseed = 1", one=model, other=model)
    site.run(run_dir="calm")
    site.run("--set", "seed=2", run_dir="reseeded")
    site.run(faults=["model:one@70"])
    calm = site.results("calm/results")
    assert site.results() == calm
    assert calm["other"] != calm["one"] != site.results("reseeded/results")["one"]
    first, second = site.read("run/logs/one.stdout").splitlines()
    assert (first, second) == ("from 0.0", "from 60.0")


def test_an_exception_is_a_failure_that_can_be_fixed_and_resumed(site):
    model = """
        for day in range(1, 6):
            fed.advance_to(day)
            fed.record(share=6 // (3 - day))
    """
    site.federation(model=READY + model)
    output = site.run(status=1)
    for part in ["Traceback", "model.py", "6 // (3 - day)", "ZeroDivisionError", "resume run"]:
        assert part in output
    (site.path / "model.py").write_text(site.read("model.py").replace("- day", "- day or 1"))
    site.standfast("resume", "run")
    assert site.results() == {"model": "time,share\n1,3\n2,6\n3,6\n4,-6\n5,-3\n"}


@pytest.mark.parametrize("code", [0, 3])
def test_only_a_successful_exit_resigns(site, code):
    site.federation(model=f"sys.exit({code})")
    site.run(status=1 if code else 0)


@pytest.mark.parametrize(
    "wait",
    ["advance_to(10)", 'synchronize("never")', "evoke_callback(1e6)", "take_part_in_save(1)"],
)
def test_a_wait_lets_threads_run_and_answers_ctrl_c(site, wait):
    waiter = f"""
        import signal, threading, time

        def interrupt():
            while True:
                try:
                    fed.query_lookahead()
                except standfast.UsageError:  # The main thread is in its call.
                    print("time", fed.time)
                    return os.kill(os.getpid(), signal.SIGINT)
                time.sleep(0.001)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=interrupt).start()
        try:
            while True:
                fed.{wait}
        finally:
            print("finally")
    """
    site.federation(sleeper=READY + "        import signal; signal.pause()", waiter=READY + waiter)
    with open(site.path / "federation.toml", "a") as file:
        file.write('on_failure = "stop"\n')
    assert "KeyboardInterrupt" in site.run(status=1)
    assert site.read("run/logs/waiter.stdout") == "time 0.0\nfinally\n"
    (warning,) = site.warnings("waiter")
    assert "one thread only" in warning


def test_a_timestamp_without_effect_is_warned_of_once(site):
    start = """
        fed.publish_interaction("Order")
        fed.publish_interaction("Memo")
    """
    twice = """
        fed.synchronize("ready")
        for time in (5, 6):
            fed.send_interaction({name!r}, time=time)
    """
    timed = start + "    fed.enable_time(1)"
    chosen = timed + '; fed.change_interaction_order_type("Memo", "Receive")'
    unconstrained = """
        fed.subscribe_interaction("Order")
        fed.synchronize("ready")
        while not any(it.sender == "proper" for it in fed.advance_to(fed.time + 1)):
            pass
    """
    site.federation(
        proper=timed + twice.format(name="Order"),
        chosen=chosen + twice.format(name="Memo"),
        unordered=timed + twice.format(name="Memo"),
        unregulated=start + twice.format(name="Order"),
        unconstrained=unconstrained,
    )
    site.run()
    assert site.warnings("proper") == site.warnings("chosen") == []
    causes = {
        "unordered": "order of Memo is Receive",
        "unregulated": "does not regulate",
        "unconstrained": "receiver of Order is not time-constrained",
    }
    for name, cause in causes.items():
        (warning,) = site.warnings(name)
        assert "timestamp has no effect" in warning and cause in warning


def test_a_message_without_the_time_that_its_class_wants_is_warned_of_once(site):
    model = """
        fed.publish_interaction("Order")
        fed.publish_interaction("Memo")
        fed.enable_time(1)
        fed.send_interaction({name!r})
        fed.send_interaction({name!r})
    """
    site.federation(forgetful=model.format(name="Order"), proper=model.format(name="Memo"))
    site.run()
    (warning,) = site.warnings("forgetful")
    assert "Order is sent without a time" in warning and site.warnings("proper") == []


def test_a_model_that_advances_without_having_waited_for_the_others_is_warned_once(site):
    subscribe, enable = 'fed.subscribe_interaction("Order")\n', "fed.enable_time(1)\n"
    ready, advance = 'fed.synchronize("ready")\n', "fed.advance_to(1)\nfed.advance_to(2)\n"
    site.federation(
        proper=subscribe + enable + ready + advance,
        late=enable + ready + subscribe + advance,
    )
    site.run()
    assert site.warnings("proper") == [] and "without having waited" in site.warnings("late")[0]
    assert len(site.warnings("late")) == 1

    site.federation(hasty=subscribe + enable + advance, apart="fed.advance_to(1)\n")
    site.run(run_dir="second")
    assert "without having waited" in site.read("second/logs/hasty.stderr")
    site.federation(alone=subscribe + enable + advance)
    site.run(run_dir="third")
    assert site.read("third/logs/alone.stderr") == site.read("second/logs/apart.stderr") == ""


def test_rows_after_the_with_block_are_kept(site):
    site.federation(model="pass\n")
    with open(site.path / "model.py", "a") as file:
        file.write("for number in range(500):\n    fed.record(number=number)\nos._exit(0)\n")
    site.run()
    assert site.results()["model"].split()[1:] == [f"0,{number}" for number in range(500)]


def test_a_thread_that_fails_is_warned_of(site):
    model = """
        import threading

        thread = threading.Thread(target=lambda: fed.record(share=1 / 0))
        thread.start()
        thread.join()
    """
    site.federation(model=model)
    site.run()
    (warning,) = site.warnings("model")
    assert "ZeroDivisionError" in warning and "Traceback" in site.read("run/logs/model.stderr")


def test_a_start_that_was_left_to_a_race_is_warned_of(site):
    early = """
        fed.enable_time(1)
        fed.advance_to(50)
        fed.synchronize("ahead")
        fed.synchronize("started")
    """
    late = """
        fed.synchronize("ahead")
        fed.enable_time(1)
        fed.synchronize("started")
    """
    site.federation(early=early, late=late)
    site.run()
    (warning,) = site.warnings("late")
    assert "call synchronize after it" in warning and site.warnings("early") == []


def test_a_set_is_taken_in_an_order_that_no_hash_decides(site):
    model = """
        class Shuffled(frozenset):
            def __iter__(self):
                return iter(sorted(super().__iter__(), reverse=restarted))

        restarted = os.path.exists("started")
        open("started", "w").close()
        attributes = Shuffled({"Load", "HLAprivilegeToDeleteObject"})
        fed.publish_object_class_attributes("Truck", attributes)
        fed.subscribe_object_class_attributes("Truck", {"Load": 1}.keys())
        fed.reserve_multiple_object_instance_names(Shuffled({"a", "b"}))
        truck = fed.register_object_instance("Truck")
        assert fed.is_attribute_owned_by_federate(truck, "Load")
        with pytest.raises(TypeError):
            fed.publish_object_class_attributes("Truck", "Load")
        for day in range(1, 10):
            fed.advance_to(day)
    """
    site.federation(model=READY + model)
    site.run(faults=["model:model@5"])


def test_a_model_started_by_hand_says_how_to_start_it(site):
    site.federation(model="pass")
    output = site.python("model.py", status=1)
    assert "standfast.NotLaunched" in output and "standfast run FILE" in output


@pytest.mark.parametrize("name", ["Services", "ObjectModel", "Coupling"])
def test_the_stubs_match_the_module_and_all_is_documented(name):
    stubs = ast.parse(Path(standfast.__file__).with_name("_native.pyi").read_text())
    (stub,) = (it for it in stubs.body if getattr(it, "name", "") == name)
    functions = {it.name: it for it in stub.body if isinstance(it, ast.FunctionDef)}
    members = vars(getattr(standfast._native, name))
    public = {name for name in members if name[0] != "_"}
    assert {name for name in functions if name[0] != "_"} == public
    for name in public:
        assert members[name].__doc__
        if callable(members[name]):
            arguments = list(inspect.signature(members[name]).parameters)
            assert [it.arg for it in functions[name].args.args] == arguments
