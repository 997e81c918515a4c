"""The settings of the models that come from the five studies and are in no default mixture."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from .settings import (
    Cell,
    ExpertSettings,
    JssSettings,
    Loss,
    NetworkSettings,
    RecurrentSettings,
    Width,
)

Membership = Literal["gaussian", "bell", "triangle", "trapezoid"]


class RnnSettings(RecurrentSettings):
    cell: Cell = "rnn"


class GruSettings(RecurrentSettings):
    cell: Cell = "gru"


class WindowSettings(NetworkSettings):
    cell: Cell = "lstm"
    hidden: tuple[Width, ...] = Field((16,), min_length=1, max_length=4)
    """Units of each recurrent layer, in each direction."""
    window: int = Field(8, ge=2, le=512)
    """How many rows are read, up to the present one."""
    bidirectional: bool = False
    attention: int = Field(0, ge=0, le=1024)
    """Units of the attention layer, or 0 for none."""
    dense: tuple[Width, ...] = Field((), max_length=4)
    """Units of each dense layer between the recurrent ones and the head."""
    activation: Literal["tanh", "relu"] = "tanh"
    recurrent_dropout: tuple[Annotated[float, Field(ge=0, le=0.9)], ...] = Field((), max_length=4)
    """For each layer, the share of its state that a training step goes without."""
    batch: int = Field(96, ge=1, le=4096)
    train_every: int = Field(12, ge=1, le=1000)

    @field_validator("recurrent_dropout")
    @classmethod
    def _fits_the_layers(cls, shares: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        if shares and len(shares) != len(info.data.get("hidden", shares)):
            raise ValueError("give one share for each layer in `hidden`, or none")
        return shares


class BilstmSettings(WindowSettings):
    bidirectional: bool = True


class AttentionSettings(WindowSettings):
    attention: int = Field(16, ge=0, le=1024)


class NarxSettings(NetworkSettings):
    head: Width = 16
    """Units of the one hidden layer."""
    taps: int = Field(5, ge=1, le=64)
    """How many of its own predictions are fed back."""
    dropout: float = Field(0.0, ge=0, le=0.9)
    train_every: int = Field(12, ge=1, le=1000)


class JsSettings(JssSettings):
    loss: Loss = "js"


class JssLstmSettings(RecurrentSettings):
    loss: Loss = "jss"


class BootstrapSettings(JssSettings):
    members: int = Field(4, ge=2, le=32)
    """How many networks are averaged."""


class FuzzySettings(NetworkSettings):
    loss: Loss = "js"
    head: int = Field(3, ge=1, le=32)
    """How many rules there are."""
    clustering: Literal["c-means", "gustafson-kessel"] = "c-means"
    dropout: float = Field(0.0, ge=0, le=0.9)


class SvrSettings(ExpertSettings):
    components: int = Field(256, ge=8, le=4096)
    """How many random Fourier features stand for the Gaussian kernel."""
    gamma: float = Field(0.01, ge=1e-5, le=10)
    """The kernel is exp(-gamma * squared distance)."""
    cost: float = Field(1.0, ge=0.001, le=10_000)
    """C: the weight of the errors against that of the coefficients."""
    epsilon: float = Field(0.05, ge=0, le=2)
    """An error up to this size costs nothing."""
    learning_rate: float = Field(0.1, gt=0, le=1)
    batch: int = Field(64, ge=1, le=4096)
    train_every: int = Field(4, ge=1, le=1000)


class BoostingSettings(ExpertSettings):
    trees: int = Field(60, ge=1, le=1000)
    depth: int = Field(3, ge=1, le=10)
    learning_rate: float = Field(0.05, gt=0, le=1)
    leaf_rows: int = Field(40, ge=1, le=1000)
    """The fewest rows in a leaf."""
    window: int = Field(6000, ge=200, le=20_000)
    """How many of the latest rows a fit takes."""
    refit_every: int = Field(1000, ge=10, le=100_000)
    """Rows between two fits for the same step, once the model is past its first days."""
    trees_per_tick: int = Field(4, ge=1, le=1000)


class DailySettings(ExpertSettings):
    clean: bool = True
    """Whether to replace anomalous days before learning from them."""
    tolerance: float = Field(0.05, ge=0.005, le=1)
    """A day is anomalous if its energy is off by more than this share."""
    carry_hours: float = Field(6.0, ge=0, le=168)
    """Half of the present error is still expected this far ahead. With 0, none is."""


class ArtmapSettings(DailySettings):
    vigilance: float = Field(0.95, ge=0.5, le=0.999)
    """The least match of an input with its category."""
    output_vigilance: float = Field(0.99, ge=0.5, le=0.999)
    choice: float = Field(0.1, ge=0.0001, le=10)
    """The larger, the more a small category is preferred."""
    learning_rate: float = Field(1.0, ge=0.05, le=1)
    categories: int = Field(2048, ge=48, le=20_000)
    """The most that are kept. The stalest makes room."""


class AnfisSettings(DailySettings):
    membership: Membership = "trapezoid"
    weeks: int = Field(12, ge=1, le=52)
    """How many weeks of pairs an epoch takes."""
    ridge: float = Field(0.3, ge=1e-6, le=1000)
    """Draws each rule towards the mean of the four weeks."""
    learning_rate: float = Field(0.01, ge=0, le=0.1)
    """How far the membership functions move in an epoch."""


class ProfileSettings(DailySettings):
    mid_from: int = Field(8, ge=1, le=11)
    """The hour at which the mid period begins."""
    peak_from: int = Field(18, ge=12, le=19)
    base_from: int = Field(23, ge=20, le=24)
