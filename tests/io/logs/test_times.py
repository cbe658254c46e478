"""A word in the title of a column of dates may have been meant as their zone."""

import pytest

from tests.io.logs.test_declarations import AT_NOON, HOUR, NOON, read_dated

MADRID = NOON.replace("start,end", "Start (Madrid),End (Madrid)")


@pytest.mark.parametrize(
    "text",
    [
        MADRID,
        MADRID.replace("Madrid", "Madrid time"),
        MADRID.replace("Madrid", "New York"),
        NOON.replace("start,end", "start_cebreros,end_cebreros"),
        NOON.replace("end", "End (Madrid)"),
        "Date (Madrid),Start,End\n2035-01-02,12:00,15:00\n",
    ],
)
def test_an_unknown_zone_gets_a_caution_whose_remedy_works(text):
    seconds, notes = read_dated(text)
    note, remedy = notes["log-zone-not-declared"], "# Times in Europe/Madrid"
    assert seconds == AT_NOON and note.level == "caution" and remedy in note.text
    seconds, notes = read_dated(f"{remedy}\n{text}")
    assert seconds == [(35 * HOUR, 38 * HOUR)] and "log-zone-not-declared" not in notes


@pytest.mark.parametrize(
    "text",
    [
        "# Times in UTC\n" + MADRID,
        MADRID.replace(":00", ":00Z"),
        MADRID.replace("Madrid", "Madrid, UTC").replace(",E", ";E").replace(",2", ";2"),
        *(MADRID.replace("Madrid", word) for word in ("planned", "Z", "DOY", "yyyy-mm-dd", "ymd")),
        NOON.replace("start,end", "eclipse start,end of eclipse"),
    ],
)
def test_other_words_and_logs_that_name_their_zone_get_none(text):
    seconds, notes = read_dated(text)
    assert seconds == AT_NOON and "log-zone-not-declared" not in notes
