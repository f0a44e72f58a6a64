"""Runs the examples in the manual, and follows its links."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import reldec_sdr as rs
from reldec_sdr.cli.main import _build_parser

ROOT = Path(__file__).resolve().parents[1]
MEASUREMENTS = ROOT / "docs" / "measurements"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# A command of a `console` block is run unless it needs one of these.
NEEDS = {
    "a radio": r"rtl_sdr|hackrf_transfer|--device",
    "a window": r"reldec companion|ffplay|# after F5",
    "a cluster": r"^dask |--scheduler",
    "an installation": r"^(git|cd|make|pip|source) |-m venv|^radio/bin/",
    "a long time": r"# .*(minutes|until Ctrl-C)",
}
CANNOT_RUN = re.compile("|".join(NEEDS.values()))
# These would make install-blocks and grcc look or write outside the home that the test gives them.
OUTSIDE_HOME = re.compile(r"XDG_\w+_HOME|GRC_|GR_PREFS_PATH|PYTHONUSERBASE|PYTHONPATH")


def name(page):
    return page.relative_to(ROOT).as_posix()


def console_commands(block):
    """The lines after a prompt, with their continuations and without the output."""
    return re.findall(r"^\$ (.*)", block.replace("\\\n", ""), re.M)


def blocks(page):
    return re.findall(r"^```(python|sh|console)\n(.*?)^```", page.read_text(), re.S | re.M)


def examples(page):
    """Each example that can run here, as its language and its code."""
    for language, code in blocks(page):
        if language != "console":
            yield language, code
            continue
        yield from (("sh", command) for command in console_commands(code) if not CANNOT_RUN.search(command))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """One for all pages, because grcc takes seconds to fill its cache there."""
    return tmp_path_factory.mktemp("home")


@pytest.mark.recipes
@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=name)
def test_the_examples_run_in_order(page, home, tmp_path):
    if re.search("import blocks|grcc|install-blocks", page.read_text()) and not os.environ.get("CI"):
        pytest.importorskip("gnuradio")
    script = [
        code
        if language == "python"
        else f"__import__('subprocess').run(['bash', '-euo', 'pipefail', '-c', {code!r}], check=True)"
        for language, code in examples(page)
    ]
    environment = {key: value for key, value in os.environ.items() if not OUTSIDE_HOME.match(key)}
    environment |= {"HOME": str(home), "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(script)],
        cwd=tmp_path,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_the_commands_that_cannot_run_here_have_real_flags():
    shown = [code for page in PAGES for language, code in blocks(page) if language == "console"]
    lines = [line for code in shown for line in console_commands(code) if CANNOT_RUN.search(line)]
    commands = [words for line in lines for words in re.findall(r"\breldec ([^|&#]*)", line)]
    assert commands
    for words in map(shlex.split, commands):
        _build_parser(words[0]).parse_args(words)


def test_every_task_page_starts_with_a_command_that_is_run():
    tasks = re.search(r"^\| To \| Read \|\n.*?\n\n", PAGES[0].read_text(), re.S | re.M)[0]
    pages = [ROOT / path for path in re.findall(r"\((docs/.*?)\)", tasks)]
    assert pages
    for page in pages:
        start = re.match(r"# .*\n\n```(sh|console)\n(.*)", page.read_text())
        assert start and not CANNOT_RUN.search(start[2].removeprefix("$ ")), name(page)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def linked_from(*pages):
    return {target for page in pages for target, _ in links(page)}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    assert [name(target) for target in linked_from(page) if not target.exists()] == []
    for target, anchor in links(page):
        assert not anchor or anchor in anchors(target), f"{name(target)}#{anchor}"


def test_every_page_is_in_a_table_of_pages():
    assert set(PAGES[1:]) - linked_from(PAGES[0], MEASUREMENTS / "README.md") == set()


def test_the_measurements_name_scripts_that_exist():
    text = "".join(page.read_text() for page in MEASUREMENTS.glob("*.md"))
    scripts = set(re.findall(r"`(?:python )?(?:benchmarks/)?([a-z0-9_]+\.py)\b", text))
    assert scripts
    assert [script for script in scripts if not any((ROOT / "benchmarks").rglob(script))] == []


def benchmark(script, argument):
    command = [sys.executable, "-m", f"benchmarks.{script}", argument]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.recipes
def test_the_plots_can_be_drawn_again_and_all_are_shown(tmp_path):
    benchmark("draw_figures", tmp_path)
    drawn = {MEASUREMENTS / "plots" / plot.name for plot in tmp_path.iterdir()}
    assert drawn
    assert drawn <= linked_from(*PAGES)


@pytest.mark.recipes
@pytest.mark.parametrize(("signal", "theirs"), [("ft8", "ft8_lib"), ("freedv", "codec2")])
def test_the_off_air_scripts_show_best_ahead(signal, theirs, shared_data):
    counts = dict(re.findall(r"^(\w+) +(\d+)", benchmark(f"decoders.{signal}", shared_data / signal), re.M))
    assert int(counts["best"]) > int(counts[theirs]) > 0


def test_the_api_page_names_every_export():
    text = (ROOT / "docs" / "api.md").read_text()
    assert [export for export in rs.__all__ if f"rs.{export}" not in text] == []


def test_the_block_page_names_every_example():
    text = (ROOT / "docs" / "blocks.md").read_text()
    assert [path.name for path in (ROOT / "flowgraphs").glob("*.grc") if path.name not in text] == []
