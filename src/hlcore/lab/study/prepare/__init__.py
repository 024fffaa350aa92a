"""Making readings ready for the model: rows, repeats, the tare and the fluid."""
