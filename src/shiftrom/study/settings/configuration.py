"""The keys of the workflow's configuration."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from ...core.settings import Positive, Settings

# `plain` interpolates the snapshots of the runs that `auto` trained on, with no frames.
SuiteMethod = Literal["auto", "shifted_pod", "pod", "interpolated", "plain"]


class Suite(Settings):
    """What the target `suite` measures. `problems` are names in config/suite, or study files."""

    problems: Annotated[list[str], Field(min_length=1)] | None = None
    methods: list[SuiteMethod] = Field(default=list(get_args(SuiteMethod)), min_length=1)
    seconds: Positive | None = None
    trust: bool = False


class Configuration(Settings):
    """The workflow's configuration. `overrides` changes keys of studies, by their names."""

    studies: list[str]
    output: str
    overrides: dict[str, dict[str, Any]] = Field(default_factory=dict)
    suite: Suite = Field(default_factory=Suite)
    fork: bool = True
