"""Fitting a law to measured rows, at the readings and again in each trial. It knows nothing of pipes.

A law's *terms* are its derivatives with respect to its coefficients: the columns of the design matrix. An error's
*effect* on a value is the change that one standard deviation of the error makes, to first order.
"""
