"""No released block, block id, parameter, option or port may go."""

from support.public_interface import block_facts, released_facts


def test_the_blocks_keep_all_that_was_released():
    released = released_facts(of_blocks=True)
    assert "companion reldec_decoder has profile = 'learned'" in released
    assert sorted(released - block_facts()) == []
