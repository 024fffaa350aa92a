"""What a careful referee would say of a study. The codes are stable; docs/study-file.md lists them."""
