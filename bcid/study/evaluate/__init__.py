"""Compares methods on labelled recordings, from the plan to the report."""
