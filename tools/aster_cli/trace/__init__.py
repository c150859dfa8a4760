"""What `aster trace` makes of the debug image's trace points."""
