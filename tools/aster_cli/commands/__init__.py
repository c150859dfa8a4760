"""One module for each subcommand, found by its file name.

A module has a docstring (a one-line summary, any more text, then "Example:"), and two functions:

    def add_arguments(parser: argparse.ArgumentParser) -> None
    def run(args: argparse.Namespace) -> int        # the exit status

It defines INTERMIXED if options may stand between its positional arguments.
It reports a failure by raising AsterError. It may import cryptography and cbor2 at the top: only
the chosen command is imported, and they are installed if that fails.
"""
