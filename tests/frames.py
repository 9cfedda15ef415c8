"""Small frames of mixed types, odd names and gaps, for the property tests."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

VALUES = {
    "float64": st.floats(allow_infinity=False),
    "Float32": st.floats(width=32, allow_nan=False),
    "Int64": st.integers(-(2**63), 2**63 - 1),
    "UInt8": st.integers(0, 3),
    "boolean": st.booleans(),
    "string": st.sampled_from(["NA", "", "a", "A", "é", "<NA>", "(missing)"]),
    "category": st.sampled_from([1, 2, 30]),
    "object": st.text(max_size=2) | st.just(1.5),
    "datetime64[ns]": st.datetimes(pd.Timestamp(1900, 1, 1), pd.Timestamp(2100, 1, 1)),
    "timedelta64[ns]": st.timedeltas(pd.Timedelta(0), pd.Timedelta(days=9)),
}
# Without the infinities and the mixed kinds of values, which are refused before R is called.
USABLE_VALUES = VALUES | {
    "Float32": st.floats(width=32, allow_nan=False, allow_infinity=False),
    "object": st.text(max_size=2),
}
NAMES = st.text(max_size=4) | st.integers(0, 3) | st.sampled_from(["y.", "NA", "...", "a`b", "."])


@st.composite
def frames(draw, values=VALUES):
    n = draw(st.integers(6, 16))
    columns = {}
    for name in draw(st.lists(NAMES, min_size=1, max_size=4, unique=True)):
        dtype = draw(st.sampled_from(list(values)))
        cells = pd.Series(draw(st.lists(values[dtype], min_size=n, max_size=n)), dtype=dtype)
        columns[name] = cells.mask(np.isin(range(n), draw(st.lists(st.integers(0, n), max_size=2))))
    labels = draw(st.sampled_from([(0, 1), (False, True), ("NA", ""), (2.5, -1.0)]))
    frame = pd.DataFrame(columns | {"target": [labels[i % 3 == 0] for i in range(n)]})
    return frame.set_axis(draw(st.lists(st.integers(0, 9), min_size=n, max_size=n)))
