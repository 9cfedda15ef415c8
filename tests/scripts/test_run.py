"""scripts/run, with a stand-in for Docker that runs the command it is given."""

import os
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.helpers import ROOT

FAKE_DOCKER = """#!/bin/bash
printf '%s\\n' "$@" >>"$(dirname "$0")/calls"
case $1 in
    image) exit 1 ;;
    build) echo building ;;
    run) until [[ $1 == rfsrc-py:* ]]; do shift; done; shift; RFSRC_VIA=local exec "$@" ;;
esac
"""


def run(folder, *command, **variables):
    environment = os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"} | variables
    options = {"input": "piped", "text": True, "capture_output": True, "cwd": folder}
    return subprocess.run([ROOT / "scripts" / "run", *command], env=environment, **options)


@pytest.mark.parametrize("via", ["local", "docker"])
def test_streams_arguments_and_status_pass_through(via, tmp_path):
    (docker := tmp_path / "docker").write_text(FAKE_DOCKER)
    docker.chmod(0o755)
    script = 'cat; echo " $1"; python -c "import rfsrc_py; print(rfsrc_py.__path__[0])"; exit 7'
    done = run(tmp_path, "sh", "-c", script, "sh", "a 'b' $c", RFSRC_VIA=via)
    assert (done.returncode, done.stdout) == (7, f"piped a 'b' $c\n{ROOT / 'rfsrc_py'}\n")
    if via == "docker":
        calls = (tmp_path / "calls").read_text().splitlines()
        assert "building" in done.stderr
        shared = [b.split(":")[0] for a, b in zip(calls, calls[1:]) if a == "--volume"]
        assert all(any(map(path.is_relative_to, shared)) for path in (ROOT, tmp_path))
        assert "--interactive" in calls


def test_the_paths_that_a_command_names_are_shared(tmp_path):
    """/var/tmp stands for any folder outside those that are always shared."""
    (docker := tmp_path / "docker").write_text(FAKE_DOCKER)
    docker.chmod(0o755)
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        folders = [Path(name).resolve() / part for part in ("in put", "out", "linked", "unnamed")]
        for folder in folders:
            folder.mkdir()
            (folder / "t.csv").touch()
        (tmp_path / "link.csv").symlink_to(folders[2] / "t.csv")
        words = [folders[0] / "t.csv", f"--report={folders[1]}/new.html", "link.csv", "a/b"]
        run(
            tmp_path, "true", *words, "/etc/passwd", "/usr/bin/env", "/dev/null", RFSRC_VIA="docker"
        )
    calls = (tmp_path / "calls").read_text().splitlines()
    shared = {Path(b.split(":")[0]) for a, b in zip(calls, calls[1:]) if a == "--volume"}
    usual = {
        path for path in shared if path.is_relative_to(ROOT.parent) or tmp_path.is_relative_to(path)
    }
    assert shared - usual - {Path("/tmp")} == {*folders[:3], Path("/etc/passwd")}


def test_an_unknown_suite_is_refused(tmp_path):
    done = run(tmp_path, "true", RFSRC_SUITE="sid")
    assert done.returncode == 2
    assert "trixie or forky" in done.stderr
