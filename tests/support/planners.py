"""Commands for the real planners, in the form that `--planner` takes."""

import shlex
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path


def folder_of(package):
    return Path(find_spec(package).origin).parent


def executable(path):
    path.chmod(0o755)
    return str(path)


def command(name, *options):
    files = ["{domain}", "{problem}"]
    if name == "fast-downward":
        script = folder_of("up_fast_downward") / "downward/fast-downward.py"
        words = [sys.executable, str(script), *options, *files]
    elif name == "lpg":
        program = executable(folder_of("up_lpg") / "lpg")
        words = [program, "-o", files[0], "-f", files[1], "-seed", "1", *options]
    elif name == "enhsp":
        jar = folder_of("up_enhsp") / "ENHSP/enhsp.jar"
        words = [
            shutil.which("java"),
            "-jar",
            str(jar),
            "-o",
            files[0],
            "-f",
            files[1],
            *options,
        ]
    else:
        words = [
            str(Path(sys.executable).with_name("kairos")),
            *files,
            "--threads",
            "1",
            *options,
        ]
    return shlex.join(words)
