import threading

import pytest

from statsis.feeds.http import FetchError, Http
from tests.services import Reply, Web, free_port


@pytest.fixture
def http(waits):
    return Http(timeout=5, retries=3, sleep=waits.append)


def test_a_passing_fault_is_retried_with_back_off(web, http, waits):
    url = web.serve("/x", Reply(status=503), Reply("x" * 99, cut_at=50), Reply("whole"))
    assert http.get(url) == b"whole"
    assert waits == [1, 2]
    assert web.requests[0].headers["user-agent"].startswith("statsis/")


def test_retries_are_bounded(web, http):
    with pytest.raises(FetchError, match="HTTP 500"):
        http.get(web.serve("/x", Reply(status=500)))
    assert len(web.requests) == 4


def test_a_refusal_is_not_retried(web, http):
    with pytest.raises(FetchError, match="HTTP 403"):
        http.get(web.serve("/x", Reply(status=403)))
    assert len(web.requests) == 1


def test_a_rate_limit_is_waited_out(web, http, waits):
    http.get(web.serve("/x", Reply(status=429), Reply(status=429, headers={"Retry-After": "30"}), Reply("ok")))
    assert waits[0] > 10
    assert waits[1] == 30


def test_a_silent_server_times_out(web):
    done = threading.Event()
    url = web.serve("/x", lambda _: done.wait(10) and Reply())
    with pytest.raises(FetchError, match=r"did not answer within 0\.2 s"):
        Http(timeout=0.2, retries=0).get(url)
    done.set()


def test_an_error_holds_neither_login_nor_query(http):
    with pytest.raises(FetchError, match="connection refused") as error:
        http.get(f"http://me:hunter2@127.0.0.1:{free_port()}/x", {"serviceKey": "hunter2"})
    assert "hunter2" not in str(error.value)


def test_a_key_does_not_follow_a_redirect_to_another_host(web, http):
    other = Web()
    url = web.serve("/x", Reply(status=302, headers={"Location": other.serve("/y", Reply("ok"))}))
    assert http.get(url, headers={"x-api-key": "hunter2"}) == b"ok"
    assert "x-api-key" not in other.requests[0].headers
    other.close()
