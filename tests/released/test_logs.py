"""Every form of outage log that release 1.1 read rightly is still read, with the same answer."""

import json

import pytest

from tests.data.logs import corpus

ANSWERS = json.loads(corpus.ANSWERS.read_text())


def test_every_form_has_an_answer():
    assert list(ANSWERS) == list(corpus.FORMS)


@pytest.mark.parametrize("name", corpus.FORMS)
def test_a_form_is_read_as_it_was(name):
    form = corpus.FORMS[name]
    recording = corpus.read(form)
    assert corpus.mistake(form, recording) == ""
    assert corpus.answer(recording) == ANSWERS[name]
