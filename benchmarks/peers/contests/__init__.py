"""One file for each subject. A contest checks that its rivals give hlcore's answer before they are timed."""
