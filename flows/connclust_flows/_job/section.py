"""What all tables of a job file share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Name = Annotated[str, Field(min_length=1)]


class Section(BaseModel):
    """Strict, so that ``k = true`` or a misspelt setting is an error and never a surprise."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


def flag_of(name: str) -> str:
    """How the command line spells a setting."""
    return "-k" if name == "k" else "--" + name.replace("_", "-")
