"""Finding and starting R, on machines that are set up in all sorts of ways."""

import os
import subprocess

import pytest

import rfsrc_py as rf
from rfsrc_py.bridge import installation, session, startup
from tests.helpers import ROOT, run_python

DOCTOR = "from rfsrc_py.cli.main import main; raise SystemExit(main(['doctor']))"
FIT = """
import rfsrc_py as rf
from tests.helpers import mixed_table
forest = rf.imbalanced("y ~ .", mixed_table(), ntree=5, seed=1)
"""


@pytest.fixture(autouse=True)
def start_up_files_are_read(monkeypatch):
    """The conda route of scripts/run turns them off."""
    monkeypatch.delenv("R_PROFILE_USER", raising=False)
    monkeypatch.delenv("R_ENVIRON_USER", raising=False)


def test_a_missing_r_names_the_cure(tmp_path):
    done = run_python(DOCTOR, check=False, env=os.environ | {"R_HOME": str(tmp_path)})
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert "R was not found" in done.stderr
    assert "doctor --install" in done.stderr


def test_an_old_r_names_the_cure(tmp_path):
    (tmp_path / "bin").mkdir()
    (fake := tmp_path / "bin" / "Rscript").write_text("#!/bin/sh\necho 'Rscript (R) version 4.2.2'")
    fake.chmod(0o755)
    done = run_python(DOCTOR, check=False, env=os.environ | {"R_HOME": str(tmp_path)})
    assert done.returncode == 1
    assert "R 4.2.2 is too old" in done.stderr


def test_a_missing_package_names_the_cure():
    hide = "from rpy2 import robjects; robjects.r['source']('tests/r/hide_engine.R'); "
    done = run_python(hide + DOCTOR, check=False)
    assert done.returncode == 1
    assert "randomForestSRC is not installed. Run: rfsrc-py doctor --install" in done.stderr


@pytest.mark.parametrize(
    "r_version, error, is_too_new",
    [
        ((4, 3, 3), "function not found", True),
        ((4, 5, 0), "undefined symbol: R_getVar", True),
        ((4, 5, 0), "libR.so: cannot open shared object file", False),
    ],
)
def test_an_rpy2_that_cannot_load_r_names_the_cure(r_version, error, is_too_new):
    said = run_python(
        f"""
        import sys
        from rfsrc_py.bridge import startup

        class Broken:
            def find_spec(self, name, *_):
                if name == "rpy2.rinterface":
                    raise Exception({error!r})

        sys.meta_path.insert(0, Broken())
        startup.find_r = lambda: ("Rscript", {r_version})
        {DOCTOR}
        """,
        check=False,
    ).stderr
    assert error in said
    assert "Traceback" not in said
    assert ("needs R 4.5" in said and startup.RPY2_FOR_OLDER_R in said) == is_too_new


@pytest.mark.parametrize("page", ["docs/install.md", ".github/workflows/pypi-route.yml"])
def test_the_cure_for_an_older_r_is_the_same_everywhere(page):
    assert startup.RPY2_FOR_OLDER_R in (ROOT / page).read_text()


def test_a_project_folder_gives_its_library_and_nothing_else(tmp_path):
    """As under renv, only the profile knows where the package is."""
    [home] = session.call("R.home")
    [package] = session.call("find.package", package="randomForestSRC")
    (library := tmp_path / "bibliothèque").mkdir()
    (library / "randomForestSRC").symlink_to(package)
    (tmp_path / "scratch").mkdir()
    workspace = ".First <- function() file.create('ran'); kept <- 1; save.image()"
    subprocess.run(["Rscript", "-e", workspace], cwd=tmp_path, check=True)
    (tmp_path / ".Renviron").write_text("R_PROFILE_USER=profile.R\n")
    (tmp_path / "profile.R").write_text(
        'cat("Welcome\\n"); options(mine = 1); .libPaths("bibliothèque")\n', encoding="utf-8"
    )
    checks = """
import os
from rfsrc_py.bridge.session import call
from rfsrc_py.cli.main import main
assert call(".libPaths")[0].endswith("bibliothèque")
assert call("getOption", x="mine") is None and not call("exists", x="kept")[0]
assert "R_PROFILE_USER" not in os.environ
assert main(["verify"]) == 0
"""
    variables = {k: v for k, v in os.environ.items() if not k.startswith("R_")}
    variables |= {"R_HOME": home + "/", "TMPDIR": str(tmp_path / "scratch")}
    done = run_python(FIT + checks, cwd=tmp_path, env=variables)
    assert "Welcome" not in done.stdout + done.stderr
    assert not (tmp_path / "ran").exists()
    assert not list((tmp_path / "scratch").iterdir())


def test_a_profile_that_fails_is_skipped_with_a_warning(tmp_path):
    (tmp_path / ".Rprofile").write_text("library(notInstalled)\n")
    said = run_python(FIT, cwd=tmp_path).stderr
    assert ".Rprofile was skipped" in said
    assert "notInstalled" in said


def test_pythons_locale_is_left_as_it_was():
    if "en_US" not in subprocess.check_output(["locale", "-a"], text=True):
        pytest.skip("needs the locale en_US.UTF-8")
    code = "import locale; before = locale.setlocale(locale.LC_ALL)"
    code += FIT + "assert locale.setlocale(locale.LC_ALL) == before"
    run_python(code, env=os.environ | {"LC_ALL": "en_US.UTF-8"})


def test_an_old_engine_gets_one_warning(monkeypatch, data, capsys):
    monkeypatch.setattr(installation, "OLDEST_ENGINE", "99.0.0")
    session._check_engine.cache_clear()
    with pytest.warns(rf.RfsrcWarning, match="too old.* 99.0.0 or later.*doctor --install") as said:
        rf.max_subtree(rf.rfsrc("y ~ .", data, ntree=3))
    assert len(said) == 1


def test_condas_r_beside_another_python_names_the_cure():
    error = OSError("libstdc++.so.6: version `CXXABI_1.3.15' not found; undefined symbol")
    advice = startup._advice(error, "/conda/lib/R/bin/Rscript", (4, 5, 3))
    assert "conda's own Python" in advice
    assert "LD_PRELOAD=/conda/lib/libstdc++.so.6" in advice


def test_rpy2_falls_back_to_abi_mode_in_silence_and_doctor_says_so():
    code = f"import sys; sys.modules['_rinterface_cffi_api'] = None; {DOCTOR}"
    done = run_python(code, env=os.environ | {"RPY2_CFFI_MODE": "ANY"})
    assert done.stderr == ""
    assert "rpy2's mode      ABI" in done.stdout


def test_starting_r_leaves_the_users_programs_as_they_were():
    code = """
        import os, subprocess
        from rfsrc_py.bridge.session import call
        call("versions")
        names = "EDITOR LN_S MAKE PAGER SED TAR".split()
        lines = subprocess.check_output(["env"], text=True).splitlines()
        print([os.environ.get(name) for name in names])
        print([line for line in lines if line.partition("=")[0] in names])
        """
    unset = "EDITOR LN_S MAKE SED TAR".split()
    environment = {k: v for k, v in os.environ.items() if k not in unset} | {"PAGER": "mine"}
    printed = run_python(code, env=environment).stdout.splitlines()
    assert printed == ["[None, None, None, 'mine', None, None]", "['PAGER=mine']"]
