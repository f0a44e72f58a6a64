"""Channel tables as messages between blocks."""

from typing import Any

import numpy as np
import pmt

from reldec_sdr.blocks.gateway import pdus
from reldec_sdr.modem.channel_table import ChannelTable


def table_message(table: ChannelTable) -> Any:
    """A PDU that holds a channel table's file."""
    return pdus.make(pmt.make_dict(), np.frombuffer(table.to_bytes(), np.uint8))


def table_from_message(message: Any) -> ChannelTable | str:
    """The table in a PDU, or the name in a symbol. Either may be the second of a pair."""
    content = pmt.cdr(message) if pmt.is_pair(message) else message
    if pmt.is_symbol(content):
        return pmt.symbol_to_string(content)
    if pmt.is_u8vector(content):
        return ChannelTable.from_bytes(bytes(pmt.u8vector_elements(content)))
    raise ValueError('a table message is "gaussian", "shipped", a file\'s name, or a PDU of its bytes')
