"""The list of mutants keeps up with the source. `make mutants` tries them, which takes minutes."""

import unittest

from mutant_list import MUTANTS, Mutant
from mutants import complaint_about


class List(unittest.TestCase):
    def test_every_mutant_still_applies(self):
        complaints = list(filter(None, map(complaint_about, MUTANTS)))
        self.assertFalse(complaints, "\n".join(["Mend mutant_list.py:", *complaints]))

    def test_no_two_have_one_name(self):
        self.assertEqual(len({mutant.name for mutant in MUTANTS}), len(MUTANTS))

    def test_a_stale_mutant_is_explained(self):
        gone = Mutant("gone", "test_pass", "#define ROUND_UNIT FLT_EPSILON", "")
        self.assertIn("round.h: #define ROUND_UNIT DBL_EPSILON", complaint_about(gone))
        self.assertIn("stands in", complaint_about(Mutant("twice", "test_pass", "ROUND_TINY", "")))
        self.assertIn("no test", complaint_about(Mutant("lost", "test_needles haystack", "", "")))


if __name__ == "__main__":
    unittest.main()
