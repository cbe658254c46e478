import gc
import io
from dataclasses import dataclass

import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from gaptdi.cli.main import cli

gc.set_threshold(50_000)  # with so many libraries loaded, each collection is slow

for name, examples in (("quick", 150), ("long", 20_000)):
    settings.register_profile(
        name,
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@dataclass
class Outcome:
    stdout: str
    stderr: str

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.stdout))


@pytest.fixture
def run():
    """Run a command line in this process, and require its exit status."""

    def invoke(line, status=0, stdin=None):
        result = CliRunner().invoke(cli, line, input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return Outcome(result.stdout, result.stderr)

    return invoke


@pytest.fixture
def blank_figures(monkeypatch):
    """For a test of a report's tables or words: rendering its figures takes most of its time."""
    monkeypatch.setattr("gaptdi.present.figures.style.render", lambda _figure, _suffix: b"")
