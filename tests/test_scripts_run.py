"""scripts/run, with a stand-in for Docker that runs the command it is given."""

import os
import subprocess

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
        assert {f"{ROOT}:{ROOT}", f"{tmp_path}:{tmp_path}", "--interactive"} <= set(calls)


def test_an_unknown_suite_is_refused(tmp_path):
    done = run(tmp_path, "true", RFSRC_SUITE="sid")
    assert done.returncode == 2 and "trixie or forky" in done.stderr
