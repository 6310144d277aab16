"""What a job file may say. docs/job-file.md describes each setting, and a test keeps it so."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from connclust_adapters.database.read import Selection
from connclust_adapters.database.stored import Target

Name = Annotated[str, Field(min_length=1)]


class Section(BaseModel):
    """Strict, so that ``k = true`` or a misspelt setting is an error and never a surprise."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Source(Section):
    label: Name
    key: Name
    features: Annotated[list[Name], Field(min_length=1)]
    relationships: list[Name] | None = None
    display: Name | None = None
    node_query: Name | None = None
    edge_query: Name | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.relationships is None and self.edge_query is None:
            raise ValueError(
                "give relationships, a list of types ([] for no edges), or an edge_query"
            )
        if len(set(self.features)) < len(self.features):
            raise ValueError("features names a property twice; list each once")
        return self


class Clustering(Section):
    """Every field but ``prepare`` goes to `solve` under its own name."""

    k: Annotated[int, Field(ge=1, lt=2**63)]
    objective: Literal["center"] = "center"
    islands: Literal["own", "skip", "include"] = "own"
    effort: Literal["fast", "normal", "thorough"] = "normal"
    time_limit: Annotated[float, Field(gt=0)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    prepare: Literal["auto", "none", "standardize", "communities"] = "auto"

    def solve_options(self) -> dict[str, Any]:
        """The keyword arguments of `solve`."""
        return self.model_dump(exclude={"prepare"})


class Write(Section):
    property: Name = "community"
    overwrite: bool = False


class Schedule(Section):
    cron: Name | None = None
    interval: Annotated[timedelta, Field(gt=timedelta(0), strict=False)] | None = None
    timezone: Name | None = None

    @field_validator("cron")
    @classmethod
    def _check_cron(cls, cron: str | None) -> str | None:
        try:
            if cron is not None:
                CronSim(cron, datetime.now())
        except CronSimError as error:
            raise ValueError(f'{str(error).lower()}; write it like "0 2 * * *"') from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, timezone: str | None) -> str | None:
        try:
            if timezone is not None:
                ZoneInfo(timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError('unknown time zone; write it like "Europe/Berlin"') from None
        return timezone

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cron is None) == (self.interval is None):
            raise ValueError("give either cron or interval")
        return self


class Job(Section):
    name: Name
    source: Source
    clustering: Clustering
    write: Write = Write()
    schedule: Schedule | None = None

    @model_validator(mode="after")
    def _protect_the_input(self) -> Self:
        target = self.target
        for name in (target.community, target.distance):
            if name in self.selection.columns:
                raise ValueError(
                    f"the job would write over {name!r}, which it reads as its key, a feature or "
                    "its display name; choose another property under [write]"
                )
        return self

    @property
    def selection(self) -> Selection:
        """What the job reads."""
        source = self.source
        return Selection(
            source.label,
            source.key,
            source.features,
            source.relationships or (),
            source.display,
            source.node_query,
            source.edge_query,
        )

    @property
    def target(self) -> Target:
        """Where the job writes."""
        return Target(
            job=self.name,
            label=self.source.label,
            key=self.source.key,
            community=self.write.property,
            distance=f"{self.write.property}_distance",
            overwrite=self.write.overwrite,
        )
