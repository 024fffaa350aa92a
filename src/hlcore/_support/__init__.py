"""What every layer needs: arguments, labels, files, threads and notes."""
