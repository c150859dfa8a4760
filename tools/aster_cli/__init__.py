"""The aster command: set up, build, run, sign and verify."""
