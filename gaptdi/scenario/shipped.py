"""The scenarios that come with gaptdi."""

from pathlib import Path


def _folder() -> Path:
    package = Path(__file__).resolve().parent.parent
    # A wheel holds them inside the package, and a checkout beside it.
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def shipped_scenarios() -> dict[str, Path]:
    """The file of each scenario that comes with gaptdi, by its name."""
    return {path.stem: path for path in sorted(_folder().glob("*.yaml"))}


def shipped_scenario(name: str) -> Path | None:
    """The shipped scenario that a bare name, with or without its ending, stands for."""
    return shipped_scenarios().get(name.removesuffix(".yaml").removesuffix(".yml"))


def shipped_file(name: str) -> Path | None:
    """A shipped scenario, or a log that one of them reads."""
    return shipped_scenario(name) or {path.name: path for path in _folder().iterdir()}.get(name)


def describe(path: Path) -> str:
    """The first line of a shipped scenario, a comment that says what it is."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
