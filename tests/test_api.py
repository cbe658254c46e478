"""The public API: each name is documented, and its examples run."""

import doctest
import inspect

import pytest

import gaptdi

PUBLIC = [name for name in gaptdi.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_in_a_docstring_run(name):
    examples = doctest.DocTestFinder().find(getattr(gaptdi, name), name, globs={"gaptdi": gaptdi})
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcomes = [runner.run(example) for example in examples]
    assert sum(outcome.attempted for outcome in outcomes) > 0
    assert sum(outcome.failed for outcome in outcomes) == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_and_member_is_described(name):
    public = getattr(gaptdi, name)
    if inspect.isclass(public):
        members = [key for key in vars(public) if not key.startswith("_")]
        fields = getattr(public, "__dataclass_fields__", {})
        assert [
            key for key in members if key not in fields and not getattr(public, key).__doc__
        ] == []
    else:
        parameters = inspect.signature(public).parameters
        assert [key for key in parameters if f"{key} : " not in public.__doc__] == []
