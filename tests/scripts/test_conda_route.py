"""The conda route of scripts/run, with a stand-in for the conda tool."""

import os
import re
import shutil
import signal
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.helpers import ROOT, wait_for

# It takes only the options that the real tool does, records its call, and waits for as long as a
# file "hold" exists. Like micromamba it follows links, and writes the path into the environment
# without quotes. Its python3 records its call too, and cannot install if there is a file "offline".
FAKE_TOOL = """#!/bin/bash
here=$(dirname "$0")
known="--prefix --yes --override-channels --channel --no-pin"
case ${0##*/} in micromamba) known+=" --no-rc" ;; *) known+=" --no-default-packages" ;; esac
for word in "$@"; do
    if [[ $word == --* && " $known " != *" $word "* ]]; then echo "unknown: $word" && exit 2; fi
done
{ echo "${0##*/} $*"; env; } >>"$here/calls"
mkdir -p "$3/bin"
touch "$3/half-made"
while [ -e "$here/hold" ]; do sleep 0.02; done
if [ -e "$here/fail" ]; then echo "no such package" && exit 1; fi
rm "$3/half-made"
echo "#!/bin/sh
cd $(cd "$3" && pwd -P) || exit
echo python3 \\$* >>$here/calls
case \\$* in *--install) ! [ -e $here/offline ] ;; *doctor) echo 'Lacks  a few calls' ;; esac
" >"$3/bin/python3"
chmod +x "$3/bin/python3"
"""
SYSTEM_PROGRAMS = """bash sh env sed cksum cut dirname mkdir rm touch tail sleep chmod getconf id ls
flock ln mv""".split()


class Machine:
    """A copy of the scripts, and a PATH with no R, no Docker and only this conda tool."""

    def __init__(self, folder, tool="micromamba", cache="cache"):
        self.bin = folder / "bin"
        self.cache = folder / cache
        self.checkout = folder / "copy"
        for part in ("scripts", "docker"):
            shutil.copytree(ROOT / part, self.checkout / part)
        self.bin.mkdir()
        for program in filter(None, map(shutil.which, [*SYSTEM_PROGRAMS, "perl"])):
            (self.bin / os.path.basename(program)).symlink_to(program)
        if tool:
            (self.bin / tool).write_text(FAKE_TOOL)
            (self.bin / tool).chmod(0o755)

    def start(self, *command, **variables):
        return subprocess.Popen(
            [self.checkout / "scripts" / "run", *command],
            env={"PATH": str(self.bin), "RFSRC_CACHE": str(self.cache)} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def run(self, *command, **variables):
        process = self.start(*command, **variables)
        return process.communicate(timeout=60) + (process.returncode,)

    def calls(self, word):
        return [line for line in (self.bin / "calls").read_text().splitlines() if word in line]


@pytest.mark.parametrize("tool", ["micromamba", "mamba", "conda"])
def test_it_is_built_once_from_conda_forge_and_says_so(tool, tmp_path):
    machine = Machine(tmp_path, tool)
    out, said, status = machine.run("sh", "-c", "echo $1; exit 7", "sh", "a $b")
    assert (out, status) == ("a $b\n", 7)
    assert "1 of 2" in said
    assert "2 of 2" in said
    assert machine.run("sh", "-c", "echo again") == ("again\n", "", 0)
    [creation] = machine.calls(f"{tool} create")
    assert "--override-channels --channel conda-forge" in creation
    assert " rpy2>=" in creation
    assert "catboost" not in creation
    assert len(machine.calls("doctor --install")) == 1


@pytest.mark.parametrize("cache", ["a cache", "o'clock"])
def test_a_path_that_r_cannot_bear_is_reached_by_a_link(cache, tmp_path):
    machine = Machine(tmp_path, cache=cache)
    out, said, status = machine.run("sh", "-c", 'python3 && echo "$R_HOME"')
    link = Path(out.strip()).parents[1]
    assert status == 0
    assert "failed" not in said
    assert link.resolve().is_relative_to(machine.cache)
    link.unlink()  # as the system does to old temporary files
    assert machine.run("python3") == ("", "", 0)
    link.unlink()


def test_without_cran_it_takes_conda_forges_engine_and_says_so(tmp_path):
    machine = Machine(tmp_path)
    (machine.bin / "offline").touch()
    out, said, status = machine.run("env", RFSRC_CRAN="https://cran.example")
    assert status == 0
    assert "RFSRC_CRAN=https://cran.example" in out
    assert "conda-forge's older" in said
    assert "Lacks  a few calls" in said
    assert f"later, delete {machine.cache}" in said
    assert "RFSRC_CRAN" in said
    [installation] = machine.calls("micromamba install")
    assert "--channel conda-forge" in installation
    assert "r-randomforestsrc" in installation


def test_another_list_of_packages_gets_another_environment(tmp_path):
    machine = Machine(tmp_path)
    machine.run("env")
    machine.run("env", RFSRC_TOOLS="bench")
    with open(machine.checkout / "scripts" / "environment.yml", "a") as file:
        file.write("  - another>=1\n")
    machine.run("env")
    _, bench, changed = machine.calls("micromamba create")
    assert " catboost>=" in bench
    assert changed.endswith(" another>=1")
    assert len(list(machine.cache.glob("*/env"))) == 3


def test_the_users_own_settings_and_libraries_stay_out(tmp_path):
    machine = Machine(tmp_path)
    for_conda = dict.fromkeys(["CONDARC", "CONDA_CHANNELS", "MAMBA_ROOT_PREFIX", "HOME"], "/mine")
    for_r = dict.fromkeys(["R_LIBS", "R_LIBS_USER", "R_PROFILE_USER", "PYTHONPATH"], "/own")
    out, _, _ = machine.run("env", **for_conda, **for_r, SSL_CERT_FILE="/proxy.pem")
    assert machine.calls("MAMBA_SSL_VERIFY=/proxy.pem")
    assert machine.calls("MAMBA_NO_RC=true")
    assert not machine.calls("/mine")
    assert "/own" not in out
    assert "HOME=/mine" in out.splitlines()
    assert "R_ENVIRON_USER=/dev/null" in out


def test_a_set_up_that_failed_or_was_killed_is_done_again(tmp_path):
    machine = Machine(tmp_path)
    (machine.bin / "fail").touch()
    _, said, status = machine.run("env")
    assert status == 2
    assert "no such package" in said
    assert "again to retry" in said
    (machine.bin / "fail").rename(machine.bin / "hold")
    killed = machine.start("env")
    wait_for(lambda: len(machine.calls("micromamba create")) == 2)
    os.killpg(killed.pid, signal.SIGKILL)
    killed.communicate()
    (machine.bin / "hold").unlink()
    assert machine.run("env")[2] == 0
    assert not list(machine.cache.glob("*/env/half-made"))


@pytest.mark.parametrize("locker, other", [("flock", "perl"), ("perl", "flock")])
def test_a_second_caller_waits_for_the_first(locker, other, tmp_path):
    if not shutil.which(locker):
        pytest.skip(f"needs {locker}")
    machine = Machine(tmp_path)
    (machine.bin / other).unlink(missing_ok=True)
    (machine.bin / "hold").touch()
    first = machine.start("sh", "-c", "echo 1")
    wait_for((machine.bin / "calls").exists)
    second = machine.start("sh", "-c", "echo 2")
    assert "waiting for another" in second.stderr.readline()
    (machine.bin / "hold").unlink()
    assert [each.communicate(timeout=60)[0] for each in (first, second)] == ["1\n", "2\n"]
    assert len(machine.calls("micromamba create")) == len(machine.calls("doctor")) == 1


def test_without_a_tool_or_for_a_debian_suite_the_route_is_not_taken(tmp_path):
    without = Machine(tmp_path / "a", tool=None)
    with_tool = Machine(tmp_path / "b")
    for _, said, status in without.run("env"), with_tool.run("env", RFSRC_SUITE="trixie"):
        assert status == 2
        assert "found no way to run R" in said
    assert "needs micromamba, mamba or conda" in without.run("env", RFSRC_VIA="conda")[1]


PYPI_NAMES = {
    "matplotlib-base": "matplotlib",
    "python-build": "build",
    "python-duckdb": "duckdb",
    "boruta_py": "boruta",
}
# conda-forge's builds of these would hold scikit-learn or pyarrow back, so Debian tests them.
ONLY_ON_DEBIAN = {"imbalanced-learn", "onnx", "onnxruntime"}
ONLY_IN_ITS_OWN_CHECK = {"deltalake"}
NOT_ON_PYPI = re.compile(r"r-.*|python|pip|openjdk|shellcheck")


def test_the_environment_file_has_the_libraries_of_pyproject():
    text = (ROOT / "scripts" / "environment.yml").read_text()
    channels, packages = text.split("\nchannels:\n")[1].split("dependencies:\n")
    assert channels.split() == ["-", "conda-forge"]
    assert "://" not in text
    listed = [Requirement(line) for line in re.findall(r"^  (?:# bench )?- (.*)", packages, re.M)]
    lowest = {
        PYPI_NAMES.get(each.name, each.name): bound.version
        for each in listed
        for bound in each.specifier
        if bound.operator == ">=" and not NOT_ON_PYPI.fullmatch(each.name)
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    wanted = {each.name: each.specifier for group in groups for each in map(Requirement, group)}
    assert set(lowest) == set(wanted) - ONLY_ON_DEBIAN - ONLY_IN_ITS_OWN_CHECK - {"rfsrc_py"}
    assert all(version in wanted[name] for name, version in lowest.items())
    for each in listed:
        assert each.specifier
        if any(bound.operator == "<" for bound in wanted.get(each.name, [])):
            assert each.specifier == wanted[each.name]
