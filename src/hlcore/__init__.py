"""Friction factors and loss coefficients with honest uncertainty."""

from hlcore._version import __version__
from hlcore.errors import ConvergenceWarning, DomainWarning, InputError
