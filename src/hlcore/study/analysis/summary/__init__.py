"""What to say first of a result: on one screen, at the top of a report, and in a notebook."""
