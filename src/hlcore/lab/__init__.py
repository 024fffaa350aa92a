"""The lab application: from a bench's files to a report. Nothing in the core imports it."""
