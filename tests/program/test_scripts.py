"""What a .geo script may do, and what the kernel keeps it from."""

import subprocess

from runs import NO_ESTIMATE, ROOT, Case, Run

RING = ROOT / "tests/data/ring.prm"
# strace makes these system calls fail, as they do on an old kernel.
NO_LANDLOCK, NO_SECCOMP = "landlock_create_ruleset", "landlock_create_ruleset,seccomp,prctl"


class Scripts(Case):
    def with_script(self, extra, name="ring.geo", lacking=None):
        script = self.file(name, RING.with_suffix(".geo").read_text() + extra + "\n")
        folder = self.new_folder()
        line = self.command_line(RING, [f"Geometry/Mesh file = {script}", NO_ESTIMATE,
                                        "Iteration/Maximum steps = 0"], folder)
        if lacking:
            line = ["strace", "-f", "-o", "/dev/null", "-e", f"trace={lacking}",
                    "-e", f"inject={lacking}:error=ENOSYS", *line]
        return Run(subprocess.run(line, capture_output=True, text=True, cwd=self.scratch), folder)

    def assert_harmless(self, lacking, *words):
        mark = self.scratch / "mark.msh"
        self.file("more.geo", f'SystemCall "touch {mark}";\n')
        self.file("rest.geo", f'> "{mark}";\n')
        for extra in (f'SystemCall "touch {mark}";', f'NonBlockingSystemCall "touch {mark}";',
                      f'StringToName["System"] "touch {mark}";', 'Include "more.geo";',
                      f'Printf("1") > "{mark}";', 'Printf("1") > "mark.msh";', f'Save "{mark}";',
                      f'CreateDir "{mark}";'):
            with self.subTest(extra):
                self.assert_message(self.with_script(extra, lacking=lacking), 2, ".geo:", *words)
                self.assertFalse(mark.exists())

    def test_the_kernel_stops_programs_and_writes(self):
        self.assert_harmless(None)
        self.assert_message(self.with_script('System "true";'), 2, "tries to start a program")
        kept = self.file("kept.txt", "data")
        self.assert_message(self.with_script(f'Printf("1") > "{kept}";'), 2)
        self.assertEqual(kept.read_text(), "data")

    def test_it_does_so_without_landlock(self):
        self.assert_harmless(NO_LANDLOCK)

    def test_without_seccomp_the_words_are_refused(self):
        self.assert_harmless(NO_SECCOMP, "cannot confine")
        plain = self.with_script("", lacking=NO_SECCOMP)
        self.assertEqual(plain.status, 0, plain.err)
        self.assertIn("cannot confine", plain.err)

    def test_no_other_file_is_run_as_a_script(self):
        mark = self.scratch / "mark"
        for ending in ("msh", "unv", "vtk", "inp", "mesh", "med", "txt"):
            with self.subTest(ending):
                run = self.with_script(f'SystemCall "touch {mark}";', f"a.{ending}")
                self.assert_message(run, 2, f"a.{ending}")
                self.assertFalse(mark.exists())

    def test_harmless_uses_of_such_words_run(self):
        plain = self.with_script("")
        for extra in ('If (0)\n SystemCall "true";\n EndIf', "Mesh 2;\nExit;\nnot a command",
                      'outFileName = "a"; ReturnFlow = 1; Physical Point("Else") = {1};',
                      'If (FileExists("absent.geo"))\n Include "absent.geo";\n EndIf'):
            with self.subTest(extra):
                run = self.with_script(extra)
                self.assertEqual((run.status, run.err), (0, ""))
                self.assertEqual(run["unknowns"], plain["unknowns"])

    def test_what_has_no_effect_is_named(self):
        self.assertIn("RefineMesh", self.with_script("Mesh 2; RefineMesh;").err)
        saved = self.with_script('Mesh 2; Save "saved.msh";')
        # Without Landlock it cannot write even in its own folder, and is refused.
        self.assertIn("saved.msh", saved.err)
        self.assertFalse((self.scratch / "saved.msh").exists())
