import numpy as np
import pandas as pd
import pytest

from xlmort.errors import InputError
from xlmort.population.experience import Experience

FRAME = pd.DataFrame(
    {"year": [2002, 2000, 2000], "age": [60, 61, 60], "deaths": [0, np.nan, 3], "exposure": 10}
)


def test_absent_and_missing_cells_are_empty_and_no_deaths_is_not():
    data = Experience.from_frame(FRAME.assign(weight=[0.5, 1, 1]))
    assert (data.ages.tolist(), data.years.tolist()) == ([60, 61], [2000, 2001, 2002])
    assert data.weights.tolist() == [[1, 0, 0.5], [0, 0, 0]]
    np.testing.assert_equal(data.crude_rates[0], [0.3, np.nan, 0])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.assign(age=60), "Age 60 in 2000 appears more than once"),
        (FRAME.assign(exposure=0), "Age 60 in 2000 has deaths but no exposure"),
        (FRAME.assign(age=[60, 60.5, 61]), "whole numbers"),
        (FRAME.assign(age=["60", "61", "110+"]), "must hold numbers"),
        (FRAME.drop(columns="deaths"), "the columns year, age"),
    ],
)
def test_a_faulty_frame_is_refused(frame, message):
    with pytest.raises(InputError, match=message):
        Experience.from_frame(frame)
