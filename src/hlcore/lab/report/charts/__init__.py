"""Figures of studies and sweeps. Only `plot_study` touches pyplot, so they draw on any machine and thread."""
