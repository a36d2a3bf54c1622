import fcntl
import gc
import ipaddress
import os
import shutil
import socket
import subprocess
import sysconfig
from collections import defaultdict
from concurrent.futures import wait
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from lnox.cli import main
from lnox.jobs.shared import processes
from makers.support import DATA, ROOT, shared_folder, snapshot

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

CMAQ_VARIABLES = """MOLSN MOLSNCG MOLSNIC USE_NLDN MET_CRO_2D MET_CRO_3D GRID_CRO_2D NLDN_STRIKES LTNGPARMS_FILE
CTM_LTNGDIAG_1 CTM_LTNGDIAG_2 N_EMIS_GR OMP_NUM_THREADS"""

QUICK_TESTS_PER_FILE = 2
BUILDING_FIXTURES = {"installed", "drop_in"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the first tests of each file, as make test-quick")


def pytest_collection_modifyitems(config, items):
    """--quick keeps the first case of each file's first tests, but none that builds liblnox or follows the manual."""
    if not config.getoption("--quick"):
        return
    by_file = defaultdict(dict)
    for item in items:
        is_slow = BUILDING_FIXTURES.intersection(item.fixturenames) or item.path.name.startswith("test_pages_on_")
        if not is_slow and len(by_file[item.path]) < QUICK_TESTS_PER_FILE:
            by_file[item.path].setdefault(item.originalname, item)
    kept = [item for tests in by_file.values() for item in tests.values()]
    config.hook.pytest_deselected(items=list(set(items) - set(kept)))
    items[:] = kept


def pytest_collection_finish():
    gc.freeze()  # or every full collection would search all the libraries that the tests import


@pytest.fixture(scope="session", autouse=True)
def no_cmaq_environment():
    with pytest.MonkeyPatch.context() as patch:
        for name in CMAQ_VARIABLES.split():
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("LNOX_CACHE", raising=False)
        yield


def is_this_machine(host):
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host in (None, "", "localhost", socket.gethostname())
    return address.is_loopback or address.is_unspecified


@pytest.fixture(scope="session", autouse=True)
def no_other_host():
    """This process can look up no other host. For its children, the archive and the proxy are a port that refuses."""
    look_up = socket.getaddrinfo

    def look_up_here(host, *args, **options):
        if not is_this_machine(host):
            raise socket.gaierror(socket.EAI_NONAME, f"a test may not reach {host}")
        return look_up(host, *args, **options)

    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        for name in ("LNOX_ARCHIVE", "http_proxy", "https_proxy"):
            patch.setenv(name, f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setattr(socket, "getaddrinfo", look_up_here)
        yield


@pytest.fixture(autouse=True)
def workers_get_work(monkeypatch):
    """Wait for the workers to start, since a test's job would be over before they had."""
    free_places = processes._Worker.free_places
    monkeypatch.setattr(processes._Worker, "free_places", lambda worker: wait([worker.started]) and free_places(worker))
    monkeypatch.setattr(processes, "_import_all", len)  # or each would import every module that any test has used


@pytest.fixture(scope="session")
def shared():
    return shared_folder()


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The prefix of a liblnox that was installed and then moved, as a package manager would."""
    build, root = ROOT / "build/release", tmp_path_factory.mktemp("liblnox")  # make test-fortran has compiled it there
    tools = os.environ | {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
    options = ["-Dpython=false", "-Dwerror=true", "-Dpkgconfig.relocatable=true", "--libdir=lib", "--prefix=/opt/lnox"]
    build.parent.mkdir(exist_ok=True)
    with build.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # the workers share the build
        subprocess.run(["meson", "setup", "--reconfigure", build, ROOT, *options], env=tools, check=True)
        subprocess.run(["meson", "install", "-C", build, "--destdir", root], env=tools, check=True)
    return root / "opt/lnox"


@pytest.fixture(scope="session")
def liblnox(installed):
    return installed / "lib/liblnox.so"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def summer(here):
    """A working folder with a copy of the summer case."""
    shutil.copytree(DATA / "summer", here, dirs_exist_ok=True)
    return here


@dataclass
class Outcome:
    status: int
    out: str
    err: str


class CommandLine:
    """Runs `lnox`. A string is split into words, and a path is one word."""

    def __init__(self, capsys):
        self.capsys = capsys

    def attempt(self, *parts):
        words = [word for part in parts for word in ([str(part)] if isinstance(part, Path) else part.split())]
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *self.capsys.readouterr())

    def __call__(self, *parts):
        outcome = self.attempt(*parts, "--debug")
        assert outcome.status == 0, outcome
        return outcome

    def refuses(self, *parts, saying, status=1):
        """Expect an error with all these words, and the working folder as it was."""
        before = snapshot()
        outcome = self.attempt(*parts)
        assert outcome.status == status, outcome
        assert "fault in lnox" not in outcome.err
        for words in saying:
            assert words in outcome.err
        assert snapshot() == before
        return outcome


@pytest.fixture
def cli(capsys, here):
    return CommandLine(capsys)
