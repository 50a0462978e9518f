"""The sources that a feed can have. Fetching is apart from parsing, so each also reads a saved file."""

from statsis.feeds import old_names
from statsis.feeds.base import Feed
from statsis.feeds.cdc.nhsn import Nhsn
from statsis.feeds.cdc.nndss import Nndss
from statsis.feeds.erviss import Erviss
from statsis.feeds.file import File
from statsis.feeds.flunet import Flunet
from statsis.feeds.kdca.api import Kdca
from statsis.feeds.kdca.portal import KdcaPortal
from statsis.feeds.owid import Owid
from statsis.feeds.rki import Rki
from statsis.feeds.singapore.cda import Cda
from statsis.feeds.singapore.data_gov import Singapore
from statsis.redaction import public_url

SOURCES: dict[str, type[Feed]] = {
    "owid": Owid,
    "kdca": Kdca,
    "kdca-portal": KdcaPortal,
    "data.gov.sg": Singapore,
    "cda": Cda,
    "flunet": Flunet,
    "nndss": Nndss,
    "nhsn": Nhsn,
    "erviss": Erviss,
    "rki": Rki,
    "file": File,
}

old_names.install()


def shown_address(url: str) -> str:
    """A publisher's own address is shown whole. Any other may be a share link."""
    own = [source.default_url for source in SOURCES.values()]
    is_published = url in own or url.startswith(tuple(folder for folder in own if folder.endswith("/")))
    return url.partition("?")[0] if is_published else public_url(url)
