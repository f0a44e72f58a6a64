"""`reldec codes`: lists the built-in codes."""

import argparse
import re
import textwrap

from reldec_sdr.codes import code_names
from reldec_sdr.codes.standards import FAMILIES, array
from reldec_sdr.nr.transport_block import NAME_FORM

# Names that take any numbers, with what they stand for and an example.
_FORMS = {
    array.NAME_FORM: ("Array codes with J block rows and a prime P", "array-3-5"),
    NAME_FORM: (
        "5G NR transport blocks of any size, for reldec simulate, encode and decode",
        "nr-transport-block-11284-8456",
    ),
}


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "codes", help="list the built-in codes", description="List the built-in codes."
    )
    parser.add_argument(
        "text",
        nargs="*",
        metavar="TEXT",
        help="list only codes with this in their name or standard, such as 5g or 802.11",
    )
    parser.add_argument("--names", action="store_true", help="print only the names, one a line")
    parser.set_defaults(run=run)


def _plain(text: str) -> str:
    """So that Wi-Fi finds wifi, dvbs2 finds DVB-S2, and 3/4 finds 3-4."""
    return re.sub(r"[\W_]", "", text.lower())


def _matching(words: list[str], descriptions: dict[str, str]) -> list[str]:
    """The names that fit every word: by the name as it is typed if any does so, or else more loosely."""
    found = list(descriptions)
    for word in words:
        typed, plain = re.sub(r"[_/]", "-", word.lower()), _plain(word)
        found = [name for name in found if typed in name.lower()] or [
            name for name in found if plain and (plain in _plain(name) or plain in _plain(descriptions[name]))
        ]
    return found


def run(arguments: argparse.Namespace) -> None:
    descriptions = {
        name: " ".join(text for prefix, text in FAMILIES.items() if name.startswith(prefix))
        for name in code_names()
    }
    if not arguments.names:
        descriptions |= {form: meaning for form, (meaning, _) in _FORMS.items()}
    text = " ".join(arguments.text)
    if not (found := _matching(text.split(), descriptions)):
        raise ValueError(f"no built-in name or standard contains {text!r}; see reldec codes")
    names = [name for name in found if name not in _FORMS]
    if arguments.names:
        print(*names, sep="\n")
        return
    for prefix, description in FAMILIES.items():
        if members := [name for name in names if name.startswith(prefix)]:
            listed = textwrap.fill("  ".join(members), 98, break_on_hyphens=False)
            print(f"{description}\n{textwrap.indent(listed, '  ')}\n")
    for form, (description, example) in _FORMS.items():
        if form in found:
            print(f"{description}\n  {form}, such as {example}\n")
    print("In a name, N-K is bits sent and information bits. `reldec info CODE` describes a code.")
