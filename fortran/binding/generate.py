"""Run f90wrap at build time. It writes into the working folder, which Meson cannot choose."""

import subprocess
import sys
from pathlib import Path

output_folder, kind_map, *sources = (Path(argument).resolve() for argument in sys.argv[1:])
f90wrap = "import sys; from f90wrap.scripts.main import main; sys.exit(main())"
options = ["--direct-c", "--kind-map", str(kind_map), "--mod-name", "fortran"]
subprocess.run([sys.executable, "-c", f90wrap, *options, *map(str, sources)], cwd=output_folder, check=True)
