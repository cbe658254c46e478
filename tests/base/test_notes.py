import logging

from gaptdi.base.notes import Note, adopt, caution, collecting, notice


def test_a_note_is_logged_once_and_reaches_every_open_block(caplog):
    caplog.set_level(logging.INFO)
    with collecting() as outer:
        notice("a", "Assumed.")
        with collecting() as inner:
            caution("b", "Doubtful.")
            notice("a", "Assumed.")
    assumed, doubtful = Note("notice", "a", "Assumed."), Note("caution", "b", "Doubtful.")
    assert (outer, inner) == ([assumed, doubtful], [doubtful, assumed])
    assert [(record.levelname, record.message) for record in caplog.records] == [
        ("INFO", "Assumed."),
        ("WARNING", "Doubtful."),
    ]


def test_a_silent_block_keeps_its_notes_and_adopted_ones_are_not_logged(caplog):
    with collecting() as outer:
        with collecting(silent=True) as inner:
            caution("b", "Doubtful.")
        assert len(inner) == 1 and not outer
        adopt(inner)
    assert outer == inner and not caplog.records
