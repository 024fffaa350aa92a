"""Results as pandas DataFrames. pandas is optional."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame


def frame(columns: Mapping[str, object]) -> "DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("to_dataframe needs pandas: pip install pandas. to_dict() works without it") from None
    return pandas.DataFrame(columns)
