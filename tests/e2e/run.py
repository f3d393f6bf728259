"""Runs one test, or all of a module, for CTest: run.py MODULE [TEST]. Status 77 means skipped."""

import sys
import unittest


def main(module: str, test: str = "*") -> int:
    loader = unittest.TestLoader()
    loader.testNamePatterns = [f"*.{test}"]
    result = unittest.TextTestRunner(verbosity=2).run(loader.loadTestsFromName(module))
    if not result.wasSuccessful() or not result.testsRun:
        return 1
    return 77 if len(result.skipped) == result.testsRun else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
