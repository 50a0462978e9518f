import os
import shutil
from io import BytesIO
from pathlib import Path
from uuid import uuid4

import pytest
import sqlalchemy as sa
from hypothesis import HealthCheck, settings
from PIL import Image

from statsis.redaction import secret_variables
from statsis.store import database
from tests.clinic import Clinic
from tests.office import Office
from tests.services import Mailbox, Web

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Outside tests/store, a test's second run, on PostgreSQL, is one of the long ones."""
    for item in items:
        params = getattr(item, "callspec", None) and item.callspec.params
        if params and params.get("any_office") == "postgresql" and item.path.parent.name != "store":
            item.add_marker(pytest.mark.long)


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not (SHARED / "data").is_dir():
        pytest.skip("the publishers' files and reference outputs (../shared) are not here")


@pytest.fixture(scope="session")
def shared():
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def migrations_run_once():
    """Each new SQLite database gets the statements that the migrations once led to, which is many times faster."""
    migrate, engine = database.upgrade, sa.create_engine("sqlite://")
    with engine.begin() as connection:
        migrate(connection)
        schema = connection.exec_driver_sql("SELECT sql FROM sqlite_master WHERE sql NOT NULL ORDER BY rowid").all()
        revision = connection.exec_driver_sql("SELECT version_num FROM alembic_version").one()
    engine.dispose()

    def upgrade(connection, to="head"):
        if connection.dialect.name != "sqlite" or to != "head" or sa.inspect(connection).get_table_names():
            return migrate(connection, to)
        for (statement,) in schema:
            connection.exec_driver_sql(statement)
        return connection.exec_driver_sql("INSERT INTO alembic_version VALUES (?)", tuple(revision))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(database, "upgrade", upgrade)
        yield


@pytest.fixture(autouse=True)
def no_secrets(monkeypatch):
    """A developer's real key must never let a test reach a live service."""
    for name in (*secret_variables(), "STATSIS_SMTP_USER"):
        if name != "PGPASSWORD":
            monkeypatch.delenv(name, raising=False)


@pytest.fixture
def web():
    server = Web()
    yield server
    server.close()


@pytest.fixture
def mailbox():
    with Mailbox() as box:
        yield box


@pytest.fixture
def page():
    """A page in the system's Chromium. A console error, a dialog or a request beyond the disk fails the test."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        opened, troubles = browser.new_context(offline=True).new_page(), []
        opened.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        opened.on("request", lambda asked: asked.url.startswith(("file:", "data:")) or troubles.append(asked.url))
        for event in ("pageerror", "dialog"):
            opened.on(event, lambda trouble: troubles.append(trouble))
        yield opened
        browser.close()
    assert troubles == []


@pytest.fixture
def blank_charts(monkeypatch):
    """For long tests that read only words."""
    png = BytesIO()
    Image.new("P", (1, 1)).save(png, "png")
    monkeypatch.setattr("statsis.reports.charts.item_chart", lambda item, detail: png.getvalue())


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path / "office")


@pytest.fixture
def clinic(office, mailbox):
    return Clinic(office, mailbox)


@pytest.fixture
def postgres_url():
    server = sa.make_url(os.environ.get("STATSIS_TEST_POSTGRES", "postgresql+psycopg:///postgres"))
    admin = sa.create_engine(server, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    name = f"statsis_test_{uuid4().hex}"
    try:
        with admin.connect() as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
    except sa.exc.DBAPIError as error:
        pytest.skip(f"no PostgreSQL to test on; set STATSIS_TEST_POSTGRES ({str(error.orig).splitlines()[0]})")
    yield server.set(database=name).render_as_string(hide_password=False)
    with admin.connect() as connection:
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(params=["sqlite", "postgresql"])
def any_office(request, tmp_path):
    """An office on each kind of database."""
    return Office(tmp_path / "office", request.getfixturevalue("postgres_url") if request.param != "sqlite" else None)
