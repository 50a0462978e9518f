"""The Prefect servers that statsis starts, and the time limit of its flows."""

from contextlib import contextmanager, suppress

import psutil
import pytest
import requests

from tests.feeds import publishers
from tests.prefect_server import is_listening, running, serving, wait_until
from tests.services import free_port, tarpit

pytestmark = pytest.mark.long


@contextmanager
def killed_afterwards(process):
    """Nothing that it started may outlive `kill -9`."""
    family = []

    def has_ended(member):
        with suppress(psutil.NoSuchProcess):
            return member.status() == psutil.STATUS_ZOMBIE
        return True

    try:
        yield
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        assert wait_until(lambda: family and all(map(has_ended, family)), 20)
    finally:
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()


def check_that_it_is_guarded(port):
    origin = f"http://127.0.0.1:{port}"
    assert requests.post(f"{origin}/api/flows/filter", json={}, timeout=60).status_code == 401
    for page, allowed in ((origin, origin), ("https://elsewhere.invalid", None)):
        reply = requests.get(f"{origin}/api/health", headers={"Origin": page}, timeout=60)
        assert reply.headers.get("Access-Control-Allow-Origin") == allowed


def test_the_server_of_serve_has_a_login_and_ends_with_its_parent(office):
    port = free_port()
    office.configure('[feeds.germany]\nsource = "rki"\nurl = "rki.tsv"')
    office.publish(Laos=[1])
    (office.folder / "rki.tsv").write_text(publishers.table(publishers.rki_rows(Bremen=[1, 2]), "\t"))
    with serving(office, port) as serve, killed_afterwards(serve):
        check_that_it_is_guarded(port)
        file = office.folder / ".prefect" / "login"
        login = tuple(file.read_text().strip().split(":"))
        assert requests.post(f"http://127.0.0.1:{port}/api/flows/filter", json={}, auth=login, timeout=60).ok
        wait_until(lambda: {row["feed"] for row in office.decisions()} == {"covid", "germany"})  # they have the login
        served = requests.post(f"http://127.0.0.1:{port}/api/deployments/filter", json={}, auth=login, timeout=60)
        assert {"served-daily", "served-weekly-korea", "served-weekly-rki"} <= {d["name"] for d in served.json()}
        assert file.stat().st_mode & 0o077 == 0
    assert not is_listening(port)
    assert login[1] not in (office.folder / "serve.txt").read_text() + (file.parent / "serve.log").read_text()


@pytest.fixture
def hanging(office, mailbox):
    """An office whose one feed would take ten minutes to be dropped."""
    with tarpit(b"HTTP/1.1 200 OK\r\n\r\n") as port:
        feed = f'[feeds.slow]\nsource = "owid"\nurl = "http://127.0.0.1:{port}/owid.csv"'
        office.write_config(f'operator = "it@example.org"\n{feed}', mailbox.port, ())
        yield office


def test_the_temporary_server_of_a_run_has_a_login_and_ends_with_its_parent(hanging):
    arguments, env = ("statsis", "run", "--prefect", "--config", hanging.file), {"PREFECT_HOME": str(hanging.folder)}
    with running(*arguments, env=env, log=hanging.folder / "run.txt") as run, killed_afterwards(run):
        wait_until(lambda: hanging.rows("runs"))
        sockets = [s for member in psutil.Process(run.pid).children(recursive=True) for s in member.net_connections()]
        (port,) = {s.laddr.port for s in sockets if s.status == psutil.CONN_LISTEN}
        check_that_it_is_guarded(port)


def test_a_flow_is_stopped_at_its_time_limit_and_the_operator_is_told(hanging, mailbox):
    done = hanging.command("run", "--prefect", env={"STATSIS_FLOW_TIMEOUT_SECONDS": "5"})
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "STATSIS_FLOW_TIMEOUT_SECONDS" in done.stderr
    assert "time limit" in mailbox.messages[0].get_content()
