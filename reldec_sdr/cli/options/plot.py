"""The flags that add theory to a plot."""

from typing import Any


def add_reference_arguments(group: Any) -> None:
    group.add_argument(
        "--capacity", action="store_true", help="mark the limit for any code of this rate on this channel"
    )
    group.add_argument("--uncoded", action="store_true", help="add the bit error rate with no code")
