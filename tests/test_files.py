import os
import subprocess
import sys

from shark_bayes.files import replacing, write_text

KILLED = """
import os, sys
from shark_bayes.files import replacing
with replacing(sys.argv[1]) as scratch:
    scratch.write_text("half")
    os._exit(1)
"""


def test_a_killed_run_s_scratch_is_cleared_but_not_a_live_one_s(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path / "killed.csv"], check=False)
    (left,) = tmp_path.iterdir()
    old, elsewhere, users = (
        tmp_path / f".{name}.part" for name in ("a" * 32, f"00000000-1-{'b' * 32}", "mine")
    )
    for path in (old, elsewhere, users):
        path.touch()
    for path in (old, users, *[left] * (os.name != "posix")):
        os.utime(path, (0, 0))
    with replacing(tmp_path / "live.csv") as scratch:
        scratch.write_text("whole")
        write_text(tmp_path / "other.csv", "")
    assert {path.name for path in tmp_path.iterdir()} == {"live.csv", "other.csv", elsewhere.name, users.name}
