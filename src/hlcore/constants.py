"""The constants that the kernels, the reference and the lab share. All are in SI."""

STANDARD_GRAVITY = 9.80665
ATMOSPHERE = 101325.0
ZERO_CELSIUS = 273.15
INCH = 0.0254

# The Reynolds numbers below which the flow in a pipe is laminar, and above which it is turbulent.
LAMINAR_LIMIT = 2300.0
TURBULENT_ONSET = 4000.0
