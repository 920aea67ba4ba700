"""Runs the commands that the README and the manual print, and checks the manual's links."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SOURCE, BUILD = (Path(argument) for argument in sys.argv[1:3])
PAGES = [SOURCE / "README.md", *sorted((SOURCE / "doc").glob("*.md"))]
# The paper's tables take thousands of its explicit steps.
SLOW = ("python3 scripts/",) if os.environ.get("STEADYFRONT_FULL") else ()
RUNNABLE = ("build/steadyfront", "mpirun", "cat >") + SLOW
ENVIRONMENT = {
    **os.environ,
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}


def commands(page):
    """Building is left out, since it led to this test; ParaView runs where it is installed."""
    runnable = RUNNABLE + (("xvfb-run",) if shutil.which("pvbatch") else ())
    for block in re.findall(r"```sh\n(.*?)```", page.read_text(), re.S):
        lines = [block] if block.startswith("cat >") else block.replace("\\\n", " ").splitlines()
        yield from (line for line in lines if line.startswith(runnable))


class Manual(unittest.TestCase):
    def test_commands_succeed(self):
        count = 0
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "build").symlink_to(BUILD)
            for folder in ("parameter_files", "scripts", "doc"):
                Path(scratch, folder).symlink_to(SOURCE / folder)
            for page in PAGES:
                for command in commands(page):
                    done = subprocess.run(["bash", "-e", "-c", command], cwd=scratch, text=True,
                                          env=ENVIRONMENT, capture_output=True)
                    self.assertEqual(done.returncode, 0, f"{page.name}: {command}\n{done.stderr}")
                    count += 1
        self.assertGreater(count, 10)

    def test_excerpts_are_from_the_compiled_files(self):
        for name in ("extending", "own_solver"):
            files = "".join(file.read_text() for file in (SOURCE / "doc" / name).iterdir())
            page = (SOURCE / f"doc/{name}.md").read_text()
            excerpts = re.findall(r"```(?:cpp|prm)\n(.*?)```", page, re.S)
            self.assertTrue(excerpts)
            for excerpt in excerpts:
                self.assertIn(excerpt, files)

    def test_links_lead_somewhere(self):
        for page in PAGES:
            prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
            for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")


unittest.main(argv=sys.argv[:1] + sys.argv[3:])
