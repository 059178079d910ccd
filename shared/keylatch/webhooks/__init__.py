"""Telling a project's own systems what happens in it."""
