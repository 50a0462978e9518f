"""statsis.toml as frozen models that refuse unknown keys."""

import re
import tomllib
from collections.abc import Collection, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import quote, urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    DirectoryPath,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from statsis import detectors
from statsis.errors import InputError, describe_invalid, suggestion
from statsis.feeds import SOURCES
from statsis.feeds.base import Feed, Part, Purpose, is_web_address
from statsis.feeds.schedules import deployments
from statsis.monitors.left_out import Stretch, stretches
from statsis.reading.formats.text import read_text
from statsis.series import Series, Timelines
from statsis.starter import starter

FILE_NAME = "statsis.toml"
LOOPBACK = ("localhost", "127.0.0.1", "::1")


def _beside_file(path: Any, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return folder / Path(str(path)).expanduser()


def _with_password_encoded(address: str) -> str:
    """People paste a password as it is. With an @ in it, its tail would be taken for the host, and shown in errors."""
    server = r"(?:\[[\w:.%]+\]|[\w.,%-]*)(?::\d*)?(?:/[^@?]*)?(?:\?\w+=.*)?"
    if no_password := re.fullmatch(rf"([^:/]*@)?({server})", address):
        return (no_password[1] or "") + no_password[2].replace("@", "%40")  # an option may hold one
    if login := re.fullmatch(rf"([^:/]*):(.*?)@({server})", address):
        return f"{login[1]}:{quote(login[2], safe='%')}@{login[3]}"
    raise ValueError("it must be like postgresql+psycopg://user@host:5432/name, with the password in PGPASSWORD")


def mail_address(text: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", text, re.ASCII):
        raise ValueError(f"{text!r} is not one plain mail address, like epi@example.org")
    return text


def _feed(table: Any, info: ValidationInfo) -> Any:
    if not isinstance(table, dict):
        return table
    if (source := SOURCES.get(str(table.get("source")).lower())) is None:
        raise ValueError(f"`source` must be one of {', '.join(SOURCES)}")
    feed = source.model_validate(table | {"source": table["source"].lower()})
    return feed.model_copy(update={key: _address(text, info) for key, text in feed.addresses.items()})


def _address(text: str, info: ValidationInfo) -> str:
    text = text.strip() if "://" in text else text
    return text if is_web_address(text) else _saved_file(text, info)


def _saved_file(address: str, info: ValidationInfo) -> str:
    """A share link without its https:// names no file, and the error that says so must not show its token."""
    address = address.removeprefix("file://")
    link = re.fullmatch(r"(?:\w{2,}(?::/|:?//))?([\w-]+(?:\.[\w-]+)+(?::\d+)?)/.*", address)
    if link and not _beside_file(address, info).parent.is_dir():
        address = f"{link[1]}/***"
    return str(_beside_file(address, info))


MailAddress = Annotated[str, AfterValidator(mail_address)]
Names = Annotated[tuple[str, ...], Field(min_length=1)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)


class Watch(Section):
    feed: str
    places: Names | None = None
    diseases: Names | None = None
    strata: Names | None = None
    detectors: Names | None = None
    params: dict[str, dict[str, Any]] = {}
    since: date | None = None
    leave_out: Annotated[tuple[Stretch, ...], BeforeValidator(stretches)] = ()

    @model_validator(mode="after")
    def _known_detectors(self) -> Self:
        chosen = [detectors.find(name) for name in self.detectors or ()]
        for name, params in self.params.items():
            detector = detectors.find(name)
            if chosen and detector not in chosen:
                raise ValueError(f'`params` names "{name}", which is not among `detectors`')
            detector.create(detector.cadences[0], params=params)
        return self


class OAuth2(Section):
    grant: Literal["client_credentials", "refresh_token"]
    token_url: str
    client_id: str
    scope: str | None = None

    @field_validator("token_url")
    @classmethod
    def _is_encrypted(cls, url: str) -> str:
        if not (url.startswith("https://") or (url.startswith("http://") and urlsplit(url).hostname in LOOPBACK)):
            raise ValueError("it must begin with https://, or the secret would travel in the clear")
        return url


class Email(Section):
    host: str
    port: int | None = Field(None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: MailAddress
    ca_file: Annotated[Path, AfterValidator(_beside_file)] | None = None
    timeout_seconds: float = Field(30, gt=0)
    data_timeout_seconds: float = Field(600, gt=0)
    """For the answer to a whole message, which RFC 5321 gives 10 minutes."""
    oauth2: OAuth2 | None = None


class Interests(Section):
    level: Literal["signal", "confirmed"] = "signal"
    places: Names | None = None
    diseases: Names | None = None
    weekly_summary: bool = False


class Subscriber(Interests):
    email: MailAddress | None = None
    apprise_variable: str | None = Field(None, pattern=r"^[A-Z_][A-Z0-9_]*$")

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.email is None) == (self.apprise_variable is None):
            raise ValueError("give either `email` or `apprise_variable`")
        return self

    @property
    def address(self) -> tuple[str, str]:
        """The channel and the recipient."""
        return ("email", self.email) if self.email else ("apprise", str(self.apprise_variable))


class Dask(Section):
    workers: int | None = Field(None, ge=1)
    address: str | None = None

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if (self.workers is None) == (self.address is None):
            raise ValueError("give either `workers` or `address`")
        return self


class Config(Section):
    database: str = Field("sqlite:///statsis.db", repr=False)
    reports: Annotated[Path, AfterValidator(_beside_file)] = Path("reports")
    templates: Annotated[DirectoryPath, BeforeValidator(_beside_file)] | None = None
    feeds: dict[str, Annotated[Feed, BeforeValidator(_feed)]] = Field(min_length=1)
    watch: tuple[Watch, ...] = ()
    email: Email | None = None
    subscribers: tuple[Subscriber, ...] = ()
    operator: MailAddress | None = None
    heartbeat_url: str | None = Field(None, pattern="^https?://", repr=False)
    schedules: dict[str, str] = {}
    dask: Dask | None = None
    screen_above: int = Field(60, ge=0, le=10**9)
    """A run on more series than this screens its confirmations."""

    @field_validator("database")
    @classmethod
    def _database(cls, url: str, info: ValidationInfo) -> str:
        if path := re.fullmatch(r"sqlite:///(?!:memory:)(.+)", url):
            return f"sqlite:///{_beside_file(path[1], info)}"
        if rest := re.fullmatch(r"postgres(?:ql)?(?:\+psycopg)?://(.+)", url):
            return f"postgresql+psycopg://{_with_password_encoded(rest[1])}"
        raise ValueError("it must be like sqlite:///statsis.db or postgresql+psycopg://user@host/name")

    @field_validator("schedules")
    @classmethod
    def _known_deployments(cls, crons: dict[str, str]) -> dict[str, str]:
        known = [deployment.name for deployment in deployments(SOURCES)]
        if unknown := [name for name in crons if name not in known]:
            raise ValueError(f'there is no schedule "{unknown[0]}"; choose from {", ".join(known)}')
        return crons

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for watch in self.watch:
            if watch.feed not in self.feeds:
                hint = suggestion(watch.feed, self.feeds)
                raise ValueError(f'a watch names the feed "{watch.feed}", which is not under [feeds]{hint}')
        if self.operator and not self.email:
            raise ValueError("`operator` needs a mail server under [email]")
        if self.dask and self.database.startswith("sqlite"):
            raise ValueError("[dask] needs a PostgreSQL `database`, which its workers can share")
        addresses = [subscriber.address[1].casefold() for subscriber in self.subscribers]
        if twice := [address for address in addresses if addresses.count(address) > 1]:
            raise ValueError(f"{twice[0]} is a subscriber twice; join the two entries")
        return self

    def watches(self, feed: str) -> list[Watch]:
        """A feed that no watch names is watched whole."""
        return [watch for watch in self.watch if watch.feed == feed] or [Watch(feed=feed)]

    def feed_names(self, asked: Sequence[str]) -> tuple[str, ...]:
        """These, or all."""
        for name in asked:
            if name not in self.feeds:
                hint = suggestion(name, self.feeds) or f"; it has {', '.join(self.feeds)}"
                raise InputError(f'the configuration has no feed "{name}"{hint}')
        return tuple(dict.fromkeys(asked or self.feeds))

    def named_in_watches(self, feed: str, *parts: Part) -> set[str]:
        """The places, the diseases or both that a feed's watches name, as they are stored."""
        return {
            self.feeds[feed].stored_name(part, name)
            for watch in self.watches(feed)
            for part in parts
            for name in (watch.places if part == "place" else watch.diseases) or ()
        }

    def named_detectors(self, feed: str) -> set[str]:
        """Those that a feed's watches choose, or give parameters."""
        names = (name for watch in self.watches(feed) for name in (*(watch.detectors or ()), *watch.params))
        return {detectors.find(name).name for name in names}

    def purpose(self, feed: str, stored: Timelines) -> Purpose:
        watches = self.watches(feed)
        places = self.named_in_watches(feed, "place") if all(watch.places for watch in watches) else None
        diseases = self.named_in_watches(feed, "disease") if all(watch.diseases for watch in watches) else None
        return Purpose(places, diseases, stored)

    def stored_name(self, part: Part, name: str, known: Collection[Series]) -> str:
        """The name itself if a series has it, or else what some feed stores under it."""
        stored = {(series.feed, getattr(series, part).casefold()) for series in known}
        if name.casefold() in (label for _, label in stored):
            return name
        others = ((key, feed.stored_name(part, name)) for key, feed in self.feeds.items())
        return next((other for key, other in others if (key, other.casefold()) in stored), name)


def load(path: Path | str | None = None) -> Config:
    """The named file, or else statsis.toml in this folder, or else the starter."""
    file = Path(path or FILE_NAME)
    if path and not file.is_file():
        raise InputError(f"{file}: there is no such file; `statsis init` writes one")
    try:
        text = re.sub(r"\r\n?", "\n", read_text(file)).replace("\xa0", " ") if file.is_file() else starter()
        return Config.model_validate(tomllib.loads(text), context={"folder": file.resolve().parent})
    except ValidationError as error:
        raise InputError(f"{file}: {describe_invalid(error)}") from None
    except (ValueError, OSError) as error:
        raise InputError(f"{file}: {error}") from None
