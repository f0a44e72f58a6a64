"""No released name, argument or flag may go."""

from support.public_interface import argument_facts, library_facts, released_facts


def test_the_library_and_the_command_keep_all_that_was_released():
    released = released_facts(of_blocks=False)
    assert "reldec simulate --ebn0" in released
    assert sorted(released - library_facts()) == []


def test_moving_an_argument_or_requiring_it_loses_a_fact():
    released = set(argument_facts("f", lambda a, b=1: None))
    assert released <= set(argument_facts("f", lambda a, b=2, c=3: None))
    assert released - set(argument_facts("f", lambda a, c=3, b=1: None)) == {"f takes b in place 1"}
    assert released - set(argument_facts("f", lambda a, b: None)) == {"f does without b"}
