"""The warnings and the error that hlcore raises on its own account."""


class DomainWarning(RuntimeWarning):
    """Warning that some elements lay outside the range in which a function holds.

    An array function gives NaN for those elements, and warns once for the whole call. A NaN among its arguments gives
    NaN without a warning.

    Examples
    --------
    >>> import warnings
    >>> import hlcore as hl
    >>> with warnings.catch_warnings(action="ignore", category=hl.DomainWarning):
    ...     hl.friction_factor([1000, -5])
    array([0.064,   nan])
    """


class ConvergenceWarning(RuntimeWarning):
    """Warning that a Monte Carlo run ended before its figures were as stable as was asked.

    Examples
    --------
    To make it an error:

    >>> import warnings
    >>> import hlcore as hl
    >>> warnings.simplefilter("error", hl.ConvergenceWarning)
    """


class InputError(ValueError):
    """Error in a file, a unit or an option, which the user has to mend.

    The message says where the fault is and how to mend it. It is a kind of `ValueError`.

    Examples
    --------
    >>> import hlcore as hl
    >>> try:
    ...     hl.fitting_k("elbow-90-threded", 1e5, diameter=0.05)
    ... except hl.InputError as error:
    ...     print(error)
    unknown fitting 'elbow-90-threded'; did you mean 'elbow-90-threaded'?
    """
