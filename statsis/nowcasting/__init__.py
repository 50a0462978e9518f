"""Reporting delays and their correction. No I/O, clock or database."""
