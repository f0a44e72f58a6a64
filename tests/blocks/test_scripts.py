import queue
import threading

import numpy as np
from support.flowgraphs import WRAN, run, source

from reldec_sdr import blocks
from reldec_sdr.blocks import scripts
from reldec_sdr.link.file_frames import FileSplitter


def test_progress_is_printed_only_when_it_changes_and_ends_with_the_script(monkeypatch, capsys):
    monkeypatch.setattr(scripts, "_PROGRESS_SECONDS", 0.001)
    lines, followers = iter("aabbbc"), queue.Queue()

    def describe():
        if (line := next(lines, None)) is None:
            followers.put(threading.current_thread())
        return line or "c"

    def script():
        scripts.show_progress(describe)
        found.append(followers.get(timeout=60))

    found, thread = [], threading.Thread(target=script)
    thread.start()
    thread.join()
    found[0].join(60)
    assert capsys.readouterr().err == "a\nb\nc\n" and not found[0].is_alive()


def test_a_file_sink_says_how_much_has_arrived(tmp_path):
    splitter = FileSplitter(WRAN, bytes(range(250)) * 4)
    frames = splitter.frames(np.arange(len(splitter)))

    def after(frames):
        return run(source(frames), blocks.file_frame_sink(WRAN, tmp_path / "out")).describe()

    assert after(frames[10:15]) == "Received 5 frames"
    assert after(frames[:10]) == f"Received 10 of {len(splitter)} frames"
    assert after(frames) == f"Wrote {tmp_path / 'out'}"
