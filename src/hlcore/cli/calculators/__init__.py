"""The commands that answer one question from their options: `friction`, `pipe`, `strainer` and `fittings`."""
