"""Installing randomForestSRC, from folders that are laid out as CRAN is."""

import os
import socket
import subprocess
import tarfile

import pytest

from rfsrc_py.bridge import installation
from rfsrc_py.bridge.installation import ENGINE_OF_RECORD
from rfsrc_py.cli.main import main
from rfsrc_py.running.seeds import generator_is_known
from tests.helpers import ROOT, engine_version, run_python

ENGINE = "randomForestSRC"
INSTALL = "from rfsrc_py.bridge.installation import install_package; install_package()"


def empty_package(folder, name, number, imports=""):
    """Its source archive, in this folder. Returns its description."""
    description = f"Package: {name}\nVersion: {number}\n"
    description += f"Imports: {imports}\n" if imports else ""
    (source := folder / number / name).mkdir(parents=True)
    (source / "DESCRIPTION").write_text(description)
    (source / "NAMESPACE").touch()
    with tarfile.open(folder / f"{name}_{number}.tar.gz", "w:gz") as archive:
        archive.add(source, name)
    return description


class Machine:
    """An R whose first library is ours, and hides any real randomForestSRC with an old one."""

    def __init__(self, folder, installed="3.3.3"):
        self.folder = folder
        self.library = folder / "library"
        self.library.mkdir()
        empty_package(folder, ENGINE, installed)
        command = ["R", "CMD", "INSTALL", "--no-test-load", "-l", self.library]
        subprocess.run([*command, folder / installed / ENGINE], check=True, capture_output=True)

    def mirror(self, current, archived=None):
        contrib = self.folder / "mirror" / "src" / "contrib"
        offered = [empty_package(contrib, "helper", "1.0")]
        offered += [empty_package(contrib, ENGINE, current)] if current else []
        (contrib / "PACKAGES").write_text("\n".join(offered))
        if archived:
            empty_package(
                contrib / "Archive" / ENGINE, ENGINE, archived, "stats,\n helper (>= 1.0)"
            )
        return (self.folder / "mirror").as_uri()

    def run(self, code, repos, **variables):
        profile = f'.libPaths("library"); options(repos = "{repos}")\n'
        (self.folder / ".Rprofile").write_text(profile)
        hidden = "R_PROFILE_USER", "R_ENVIRON_USER", "RFSRC_CRAN"  # by scripts/run, or its user
        kept = {name: value for name, value in os.environ.items() if name not in hidden}
        environment = kept | {"no_proxy": "*"} | variables
        return run_python(code, check=False, cwd=self.folder, env=environment)

    def has(self, version):
        return f"Version: {version}\n" in (self.library / ENGINE / "DESCRIPTION").read_text()


@pytest.fixture
def unreachable():
    with socket.socket() as closed:  # bound and not listening, so it refuses every connection
        closed.bind(("127.0.0.1", 0))
        yield "http://{}:{}".format(*closed.getsockname())


@pytest.mark.parametrize(
    "installed, current, archived, afterwards, note",
    [
        ("3.3.3", ENGINE_OF_RECORD, None, ENGINE_OF_RECORD, None),
        ("3.3.3", "3.99.0", ENGINE_OF_RECORD, ENGINE_OF_RECORD, None),
        ("3.3.3", "3.99.0", "3.8.0", "3.99.0", "The current 3.99.0 was installed instead"),
        ("3.6.0", ENGINE_OF_RECORD, None, "3.6.0", None),
        ("3.98.0", "3.99.0", ENGINE_OF_RECORD, "3.98.0", None),
    ],
)
def test_the_version_of_record_is_installed_or_a_note_says_why_not(
    installed, current, archived, afterwards, note, tmp_path
):
    machine = Machine(tmp_path, installed)
    done = machine.run(INSTALL, machine.mirror(current, archived))
    assert done.returncode == 0, done.stderr
    assert machine.has(afterwards), done.stderr
    assert note in done.stderr if note else "Note: " not in done.stderr


def test_a_named_mirror_takes_the_place_of_rs_own(tmp_path, unreachable):
    machine = Machine(tmp_path)
    machine.run(INSTALL, unreachable, RFSRC_CRAN=machine.mirror(ENGINE_OF_RECORD))
    assert machine.has(ENGINE_OF_RECORD)


@pytest.mark.parametrize("cause", ["could not reach its CRAN mirror", "do not offer"])
def test_a_failed_install_names_its_cause(cause, tmp_path, unreachable):
    machine = Machine(tmp_path)
    code = "from rfsrc_py.cli.main import main; raise SystemExit(main(['doctor', '--install']))"
    done = machine.run(code, unreachable if "reach" in cause else machine.mirror(None))
    assert done.returncode == 1
    assert cause in done.stderr
    assert "RFSRC_CRAN" in done.stderr
    assert "compiler" not in done.stderr


def test_doctor_fails_on_an_old_engine(tmp_path, unreachable):
    code = "from rfsrc_py.cli.main import main; raise SystemExit(main(['doctor']))"
    done = Machine(tmp_path).run(code, unreachable)
    assert done.returncode == 1
    assert "Everything works" not in done.stdout
    assert done.stderr.count("randomForestSRC 3.3.3 is too old") == 1


def test_a_complaint_about_the_engine_says_only_what_is_known():
    assert installation.engine_complaint("3.6.0") is None
    assert "differ" not in installation.engine_complaint("3.5.1")
    assert "thresholds differ" in installation.engine_complaint("3.4.5")


def test_doctor_vouches_only_for_a_version_that_is_tested(capsys):
    assert main(["doctor"]) == 0
    printed = capsys.readouterr().out
    is_tested = engine_version() in installation.TESTED_ENGINES
    assert ("Everything works" in printed) == ("Tested           yes" in printed) == is_tested
    assert ("gets other trees" in printed) != generator_is_known()


def test_an_older_version_is_told_how_to_upgrade_and_a_newer_one_is_not():
    standings = [installation.engine_standing(each) for each in ("3.6.0", "3.8.0", "3.10.0")]
    assert [each.startswith("yes") for each in standings] == [True, False, False]
    assert ["doctor --install" in each for each in standings] == [True, True, False]


def test_the_set_up_scripts_have_the_same_version_of_record():
    assert (ROOT / "scripts" / "engine-of-record").read_text().strip() == ENGINE_OF_RECORD
