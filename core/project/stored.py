"""The results that another program stored with a model, kept so that they can be laid over ours."""

from typing import Self

from pydantic import Field, model_validator

from skerry.core.project.parts import Part


class StoredResults(Part):
    program: str
    date: str = ""
    """As the file gives it."""
    fingerprint: str
    """Of the model as it was imported; see `model_fingerprint`."""
    mean: tuple[float, ...] = Field(min_length=1)
    sd: tuple[float, ...]
    """Of the total, at each step from 1."""
    minima: tuple[float, ...] = Field(min_length=1)
    """The lowest total of each run."""
    threshold: float = 0.0
    crossings: tuple[tuple[float, float], ...] = ()
    """Times, each with the number of runs that had fallen to the threshold by then."""

    @model_validator(mode="after")
    def _has_an_sd_for_each_mean(self) -> Self:
        if len(self.sd) != len(self.mean):
            raise ValueError("needs one sd for each mean")
        return self

    @property
    def runs(self) -> int:
        return len(self.minima)

    @property
    def steps(self) -> int:
        return len(self.mean)
