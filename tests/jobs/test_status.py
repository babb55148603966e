from locagg_core.jobs.status import Pace, Status
from locagg_core.progress import Update


def test_time_left_follows_the_pace_of_the_present_stage():
    pace = Pace()

    assert pace.seconds_left(Update("tuning", 0, 10), now=100.0) is None
    assert pace.seconds_left(Update("tuning", 2, 10), now=104.0) == 16.0
    assert pace.seconds_left(Update("path", 1, 41), now=105.0) is None
    assert pace.seconds_left(Update("path", 2, 41), now=105.1) is None
    assert pace.seconds_left(Update("path", 11, 41), now=106.0) == 3.0


def test_the_curve_starts_afresh_with_each_path():
    status = Status(phase="running")
    for iterate, loss in ((1, 0.9), (2, 0.8), (3, 0.7), (1, 0.6), (2, 0.5)):
        values = {"iterate": iterate, "cv_loss": loss}
        status = status.after(Update("path", iterate, 3, values), None)

    status = status.after(Update("saving", 0, 1), None)

    assert [step["cv_loss"] for step in status.curve] == [0.6, 0.5]
