"""./run itself, and its system set-up against stand-ins for apt and sudo."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def install_system_packages(directory, needs, programs):
    """Run the set-up step with nothing on PATH but the shell scripts given."""
    for name, script in programs.items():
        (directory / name).write_text(f"#!/bin/sh\n{script}\n")
        (directory / name).chmod(0o755)
    (directory / "env").symlink_to(shutil.which("env"))
    script = f'set -euo pipefail; source "$root/scripts/setup.sh"; install_system_packages {needs}'
    return subprocess.run(
        [shutil.which("bash"), "-c", script],
        env={"PATH": str(directory), "root": str(ROOT)},
        cwd=directory,
        capture_output=True,
        text=True,
    )


def debian(installed, user_id=0):
    return {
        "id": f"echo {user_id}",
        "dpkg-query": f"echo ' config-files:xvfb {' '.join(f'installed:{p}' for p in installed)} '",
        "apt-get": 'echo "$DEBIAN_FRONTEND ${VIA_SUDO:-} $*" >>apt.log',
    }


def test_only_missing_packages_are_installed_and_they_are_named(tmp_path):
    result = install_system_packages(tmp_path, "test", debian(installed=["xauth", "xdotool"]))
    assert (result.returncode, result.stdout) == (0, "")
    assert result.stderr == "run: installing system packages: xvfb\n"
    update, install = (tmp_path / "apt.log").read_text().splitlines()
    assert update.endswith("update")
    assert install.startswith("noninteractive")
    assert install.endswith("install --yes --no-install-recommends xvfb")


def test_nothing_missing_means_silence(tmp_path):
    result = install_system_packages(
        tmp_path, "test", debian(installed=["xauth", "xdotool", "xvfb"])
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert not (tmp_path / "apt.log").exists()


def test_an_ordinary_user_goes_through_sudo(tmp_path):
    programs = debian(installed=[], user_id=1000) | {"sudo": 'VIA_SUDO=sudo "$@"'}
    assert install_system_packages(tmp_path, "test", programs).returncode == 0
    assert (tmp_path / "apt.log").read_text().count("noninteractive sudo") == 2


def test_without_sudo_the_command_is_printed(tmp_path):
    result = install_system_packages(tmp_path, "test", debian(installed=[], user_id=1000))
    assert result.returncode == 1
    assert "as root, run: apt-get install xauth xdotool xvfb" in result.stderr


def test_a_failure_of_apt_is_shown(tmp_path):
    programs = debian(installed=[]) | {"apt-get": "echo no space left; exit 100"}
    result = install_system_packages(tmp_path, "test", programs)
    assert result.returncode == 1
    assert "no space left\nrun: failed:" in result.stderr


def test_other_systems_get_a_list(tmp_path):
    result = install_system_packages(tmp_path, "base", {"make": "", "c++": ""})
    assert result.returncode == 1
    assert "GNU Radio 3.10" in result.stderr
    assert "CMake" in result.stderr
    assert "compiler" not in result.stderr


def test_gnu_radios_python_is_found_behind_another(tmp_path):
    (tmp_path / "python3").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "python3").chmod(0o755)
    environment = {**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    python = subprocess.check_output(ROOT / "scripts/find-python", env=environment, text=True)
    assert subprocess.call([python.strip(), "-c", "from gnuradio import gr"]) == 0


@pytest.mark.skipif(Path(sys.prefix) != ROOT / "build/venv", reason="not started by ./run")
def test_run_python_keeps_the_directory_input_and_exit_status(tmp_path):
    code = "import os; from gnuradio import sparsebeam as sb; print(os.getcwd(), *sb.__path__)"
    result = subprocess.run(
        [ROOT / "run", "python", "-"],
        input=f"{code}; exit(7)",
        env={**os.environ, "PYTHONPATH": ""},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 7
    assert result.stdout == f"{tmp_path} {ROOT}/build/site/gnuradio/sparsebeam\n"


def check_debian(directory, *arguments, **programs):
    """With stand-ins ahead of the real programs. None of these cases gets as far as a tree."""
    stand_ins = debian(["ca-certificates", "debian-archive-keyring", "debootstrap"])
    for name, script in (stand_ins | {"unshare": ""} | programs).items():
        (directory / name).write_text(f"#!/bin/sh\n{script}\n")
        (directory / name).chmod(0o755)
    environment = {**os.environ, "PATH": f"{directory}:{os.environ['PATH']}"}
    command = [ROOT / "run", "check-debian", *arguments]
    return subprocess.run(command, env=environment, cwd=directory, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("programs", "reason"),
    [({"id": "echo 1000"}, "needs root"), ({"unshare": "exit 1"}, "no mount namespace")],
)
def test_check_debian_says_why_it_cannot_run(tmp_path, programs, reason):
    result = check_debian(tmp_path, "trixie", **programs)
    assert result.returncode == 77 and reason in result.stderr


def test_check_debian_leaves_a_directory_of_other_files_alone(tmp_path):
    (tmp_path / "work/src").mkdir(parents=True)
    (tmp_path / "work/src/notes").write_text("mine")
    result = check_debian(tmp_path, "trixie", "work")
    assert result.returncode == 1 and "neither empty nor a tree" in result.stderr
    assert (tmp_path / "work/src/notes").read_text() == "mine"
