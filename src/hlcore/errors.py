"""The warnings and the error that hlcore raises on its own account."""


class DomainWarning(RuntimeWarning):
    """Some elements lay outside a function's domain and gave NaN."""


class ConvergenceWarning(RuntimeWarning):
    """A Monte Carlo run ended before its figures were as stable as was asked."""


class InputError(ValueError):
    """A file, unit or option that the user has to mend. The message says where and how."""
