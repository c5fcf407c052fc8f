"""Install a wheel, and then the git repository, into a new environment, and use each elsewhere."""

import subprocess
import sys
import tempfile
import venv
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
USE = """
import sys
from importlib import resources
import tsiv_nb as ts

assert sys.prefix in ts.__file__ and (resources.files("tsiv_nb") / "py.typed").is_file()
res = ts.tsiv("lwage ~ exper + [educ ~ nearc2 + nearc4]", *ts.datasets.card())
assert "Effective F" in str(res.summary()) and res.plot() and ts.explore.bias().image.value
print("tsiv_nb", ts.__version__, "works from", sys.argv[1])
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        build = [sys.executable, "-m", "build", "--outdir", str(folder), str(ROOT)]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        venv.create(folder / "env", with_pip=True)
        python = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
        sources = {"a wheel": str(next(folder.glob("*.whl"))), "git": f"git+{ROOT.as_uri()}"}
        run = partial(subprocess.run, cwd=folder, check=True)
        for label, source in sources.items():
            run([python, "-m", "pip", "install", "--quiet", source])
            run([python, "-c", USE, label])
            run([python, "-m", "pip", "uninstall", "--quiet", "--yes", "tsiv_nb"])


if __name__ == "__main__":
    main()
