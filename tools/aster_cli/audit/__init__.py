"""Measures the trusted images as they were linked: their files, stacks and entry points."""
