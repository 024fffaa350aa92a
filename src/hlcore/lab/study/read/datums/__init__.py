"""Readings that are measured from, or referred to, something other than SI's zero."""
