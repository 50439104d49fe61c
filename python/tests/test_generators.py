"""Checkpoints and saves hold the random generators."""

import pickle
import random

from standfast import _state

DAYS = """
        state = fed.restore()
        if state is None:
            fed.enable_time(1)
            fed.synchronize("ready")
            state = start
        while fed.time < 30:
            fed.record(drawn=draw())
            fed.advance_to(fed.time + 1)
            if fed.time % 10 == 0:
                fed.checkpoint(state)
"""


def restarted_like_calm(site, **models):
    site.federation(**models)
    site.run(run_dir="calm")
    site.run(faults=[f"model:{name}@25" for name in models])
    assert site.results() == site.results("calm/results")
    assert site.results().keys() == models.keys()


def test_a_restart_draws_the_same_numbers(site):
    plain = """
        import random

        random.seed(1)
        start = "begun"
        draw = lambda: random.gauss(0, 1)
    """
    late = """
        def draw():
            import numpy

            return numpy.random.normal() if fed.time else numpy.random.seed(1)

        assert "numpy" not in sys.modules
        start = "begun"
    """
    aliases = """
        import random, numpy

        random.seed(1)
        numpy.random.seed(1)
        draws = [fed.rng.random, random.random, numpy.random.mtrand._rand.rand]
        start = [*draws, random.Random(2).random]
        draw = lambda: [it() for it in draws + state]
    """
    spared = '        assert "numpy" not in sys.modules'
    restarted_like_calm(site, plain=plain + DAYS + spared, late=late + DAYS, aliases=aliases + DAYS)
    assert site.warnings("plain") == site.warnings("late") == site.warnings("aliases") == []


def test_seeding_after_a_restore_is_obeyed_and_warned_of(site):
    daily = """
        import random

        start = "begun"
        draw = lambda: random.seed(fed.time) or random.random()
    """
    restarted_like_calm(site, daily=daily + DAYS)
    (warning,) = site.warnings("daily")
    assert "random.seed() after restore()" in warning


def test_a_federation_restore_takes_the_generators_back(site):
    model = """
        import random, numpy.random

        draw = lambda: (random.random(), numpy.random.random(), fed.rng.random())
        fed.request_federation_save("now")
        fed.take_part_in_save("state")
        first = draw()
        fed.request_federation_restore("now")
        assert fed.take_part_in_restore() == "state"
        assert draw() == first
    """
    site.federation(model=model)
    site.run()


def test_a_checkpoint_of_format_1_is_read():
    before, after, own = random.Random(1), random.Random(), random.getstate()
    assert _state.load(pickle.dumps(("state", before.getstate())), after) == "state"
    assert (after.random(), random.getstate()) == (before.random(), own)
