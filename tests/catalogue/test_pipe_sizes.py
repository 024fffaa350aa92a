import pytest
from fluids.piping import nearest_pipe, schedule_lookup

import hlcore as hl
from hlcore.catalogue.pipe_sizes import sizes_of


def test_two_inch_schedule_40():
    assert hl.pipe_bore("2 in") == hl.pipe_bore("2 in", schedule=40) == hl.pipe_bore('2"', "Sch 40") == 52.48e-3


def test_every_size_of_every_schedule():
    for schedule, (labels, *_) in schedule_lookup.items():
        for label, size in zip(labels, sizes_of(schedule), strict=True):
            written = f"{label:g} in" if size.inches == label else f"DN{label:g}"
            bore = nearest_pipe(NPS=label, schedule=schedule)[1]
            assert hl.pipe_bore(written, schedule) == hl.pipe_bore(size.label, schedule) == pytest.approx(bore)
            assert 0.4 < bore / size.nominal < 2.6, (schedule, label)  # so no DN was read as inches


@pytest.mark.parametrize("size", ["1 1/4 in", "1-1/4 inch", "1.25in", "1¼″", "NPS 1 1/4", "DN32", "dn 32", "32 mm"])
def test_ways_to_write_a_size(size):
    assert hl.pipe_bore(size, "80") == pytest.approx(42.2e-3 - 2 * 4.85e-3)  # outside diameter and wall


@pytest.mark.parametrize(
    ("size", "schedule", "message"),
    [
        ("2.2 in", "40", "schedule 40 has no size '2.2 in'; it has 1/8, 1/4"),
        ("2 in", "20", "it has 8, 10"),
        ("2 in", "45", "unknown schedule '45'; choose from 5, 10, 20"),
        ("2 ft", "40", "not a nominal size"),
        ("DN 2 in", "40", "not a nominal size"),
        ("1/0 in", "40", "not a nominal size"),
        (2, "40", "not a nominal size"),
    ],
)
def test_an_unknown_size_or_schedule(size, schedule, message):
    with pytest.raises(hl.InputError, match=message):
        hl.pipe_bore(size, schedule)
