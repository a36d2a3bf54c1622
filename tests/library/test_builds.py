"""The ways of building the library without Meson, and the one list of sources that they share."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

import lnox
from makers.support import ROOT

FORTRAN = ROOT / "fortran"
LISTED = [line.split() for line in (FORTRAN / "sources.txt").read_text().splitlines() if line and line[0] != "#"]
EXAMPLES = FORTRAN / "examples"
PRINTED = f"NO: {0.25 * 144 * 350 * (1 + 3) / 3600:.3f} mol/s\n"
# Each route compiles the whole library, so none is optimised.
CMAKE = ("cmake", "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON")


def output_of(*command, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_source_is_listed_once():
    found = [path for folder in ("kernels", "host") for path in (FORTRAN / folder).rglob("*") if path.is_file()]
    sources = [path for path in found if path.suffix.lower() in (".f90", ".c")]
    only_for_python = [*FORTRAN.glob("kernels/satellite/*"), *FORTRAN.glob("kernels/vector/lnox_air_mass_*")]
    assert sorted(FORTRAN / path for _, path in LISTED) == sorted(set(sources) - set(only_for_python))
    assert {group for group, _ in LISTED} == {"base", "vector", "portable", "x86", "kernel", "host"}


def test_fpm_has_a_link_to_every_portable_source():
    linked = sorted(path.resolve() for path in (ROOT / "fpm").iterdir())
    assert linked == sorted(FORTRAN / path for group, path in LISTED if group != "x86"), "run scripts/link-fpm-sources"


def test_cmake_installs_what_meson_does(installed, here):
    def files(prefix):
        # Meson's folder of an earlier build may still hold the file of a module that has gone.
        return {path.relative_to(prefix) for path in prefix.rglob("*") if not path.match("lnox_*.mod")}

    def symbols(prefix):
        listed = output_of("nm", "--dynamic", "--defined-only", prefix / "lib/liblnox.so")
        return set(re.findall(r" T (lnox_\w+|__lnox\w*_MOD_distribute\w+)", listed))

    output_of(*CMAKE, "-S", ROOT, "-B", "library", "-DCMAKE_INSTALL_LIBDIR=lib")
    output_of("cmake", "--build", "library", "-j2")
    output_of("cmake", "--install", "library", "--prefix", here / "first")
    prefix = (here / "first").rename(here / "moved")
    shutil.rmtree("library")
    assert files(prefix) == files(installed)
    assert symbols(prefix) == symbols(installed) > {"lnox_init"}

    Path("CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(model LANGUAGES Fortran C)
        find_package(lnox 0.1 REQUIRED)  # as a model written for that release asks
        find_package(lnox {lnox.__version__} EXACT REQUIRED)
        add_executable(shared "{EXAMPLES}/minimal.f90")
        target_link_libraries(shared lnox::lnox)
        add_executable(static "{EXAMPLES}/minimal.c")
        target_link_libraries(static lnox::static)
    """)
    output_of(*CMAKE, "-B", "model", f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", "model")
    assert output_of("model/shared") == output_of("model/static") == PRINTED

    flags = output_of("pkg-config", "--cflags", "--libs", "--static", "lnox", PKG_CONFIG_PATH=prefix / "lib/pkgconfig")
    output_of("cc", EXAMPLES / "minimal.c", *flags.replace("-llnox", f"{prefix}/lib/liblnox.a").split(), "-o", "in_c")
    assert output_of("./in_c") == PRINTED


def build_model(inclusion, *options, **variables):
    """Build a Fortran project that takes lnox in with these lines, and check that lnox leaves it as it was."""
    Path("CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(model LANGUAGES Fortran)
        set(CMAKE_Fortran_FORMAT FIXED)
        {inclusion}
        add_executable(model "{EXAMPLES}/minimal.f90")
        set_target_properties(model PROPERTIES Fortran_FORMAT FREE)
        target_link_libraries(model lnox::lnox)
        install(TARGETS model)
    """)
    output_of("cmake", "-B", "build", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *options, FFLAGS="-g", **variables)
    output_of("cmake", "--build", "build", "-j2")
    output_of("cmake", "--install", "build", "--prefix", "prefix")
    assert [str(path) for path in Path("prefix").rglob("*")] == ["prefix/bin", "prefix/bin/model"]
    assert output_of("prefix/bin/model") == PRINTED
    commands = json.loads(Path("build/compile_commands.json").read_text())
    (command,) = (entry["command"] for entry in commands if entry["file"].endswith("minimal.f90"))
    assert set(re.findall(r" (-[^I]\S*)", command)) == {"-g", "-ffree-form", "-c", "-o"}


def test_add_subdirectory_needs_no_c_compiler(here):
    build_model(f'add_subdirectory("{ROOT}" lnox)', CC="false")


def test_fetch_content_with_the_choice_of_vector_code(here):
    dispatch = os.uname().machine == "x86_64"
    output_of("tar", "-cf", "lnox.tar", "-C", ROOT, "CMakeLists.txt", "fortran")
    lines = f'include(FetchContent)\nFetchContent_Declare(lnox URL "{here}/lnox.tar")\nFetchContent_MakeAvailable(lnox)'
    build_model(lines, f"-DLNOX_DISPATCH={dispatch}")
    assert ("lnox_tiles_avx512" in output_of("nm", "prefix/bin/model")) == dispatch


def test_a_makefile_builds_the_export_in_parallel(here):
    output_of(ROOT / "scripts/export-sources", "external/lnox")
    shutil.copy(EXAMPLES / "minimal.f90", "model.f90")
    Path("Makefile").write_text(
        "include external/lnox/lnox.mk\n"
        "FC = gfortran\n"
        "model: model.f90 $(LNOX_LIBRARY)\n"
        "\t$(FC) $(LNOX_INCLUDE) model.f90 $(LNOX_LIBRARY) -o $@\n"
    )
    # With so many jobs, a file that lacked a prerequisite would start before it.
    made = output_of("make", "-j64", "LNOX_FFLAGS=-O0", MAKEFLAGS="")
    assert output_of("./model") == PRINTED
    assert "-fno-stack-arrays -c lnox.f90" in made and " -fstack-arrays -c lnox_tiles.f90" in made
    assert sorted(path.name for path in here.iterdir()) == ["Makefile", "external", "model", "model.f90"]
    output_of("make", "--question", MAKEFLAGS="")

    Path("external/lnox/lnox.f90").write_text("the model's own change")
    again = subprocess.run([ROOT / "scripts/export-sources", "external/lnox"], capture_output=True, text=True)
    assert again.returncode == 1 and "external/lnox exists" in again.stderr
    assert Path("external/lnox/lnox.f90").read_text() == "the model's own change"


def test_fpm_builds_it_as_a_dependency(here):
    fpm = shutil.which("fpm", path=os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]))
    if not fpm:
        pytest.skip("fpm is not installed; the dev extra brings it only on Linux for x86-64")
    Path("app").mkdir()
    shutil.copy(EXAMPLES / "minimal.f90", "app/main.f90")
    Path("fpm.toml").write_text(f'name = "model"\n[dependencies]\nlnox.path = "{os.path.relpath(ROOT)}"\n')
    output_of(fpm, "install", "--flag", "-O0", "--prefix", "prefix")
    assert output_of("prefix/bin/model") == PRINTED
    assert f'version = "{lnox.__version__}"' in Path("build/cache.toml").read_text()
