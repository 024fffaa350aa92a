"""What is said of each kind of result, as a document."""
