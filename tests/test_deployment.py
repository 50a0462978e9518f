import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import requests
import yaml

from statsis.orchestration.prefect_server import PRIVATE
from tests.office import environment, wave
from tests.prefect_server import listed, running, wait_until
from tests.services import free_port

ROOT = Path(__file__).parents[1]


@pytest.mark.long
def test_a_worker_does_the_late_runs_once(office, mailbox, tmp_path):
    port, project = free_port(), tmp_path / "project"
    shutil.copytree(ROOT / "flows", project / "flows")
    shutil.copy(ROOT / "prefect.yaml", project)
    office.configure(mail_port=mailbox.port)
    office.publish(Japan=wave())
    api = f"http://127.0.0.1:{port}/api"
    env = PRIVATE | {"PREFECT_API_URL": api, "PREFECT_HOME": str(tmp_path / "home"), "STATSIS_CONFIG": str(office.file)}

    with running("prefect", "server", "start", "--host", "127.0.0.1", "--port", port, env=env, log=tmp_path / "server"):
        wait_until(lambda: requests.get(f"{api}/health", timeout=60).ok)
        for command in ("work-pool create statsis --type process", "--no-prompt deploy --all"):
            subprocess.run(
                [sys.executable, "-m", "prefect", *command.split()], cwd=project, env=environment(env), check=True
            )
        deployments = {d["name"]: d for d in listed(port, "deployments")}
        assert deployments["weekly-korea"]["schedules"][0]["schedule"]["timezone"] == "Asia/Seoul"
        wait_until(
            lambda: (
                {run["deployment_id"] for run in listed(port, "flow_runs")} == {d["id"] for d in deployments.values()}
            )
        )

        def schedule(name, days_ago):
            due = (datetime.now(UTC) - timedelta(days_ago)).isoformat()
            state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}}
            address = f"{api}/deployments/{deployments[name]['id']}/create_flow_run"
            return requests.post(address, json={"state": state}, timeout=60).json()["id"]

        late = {schedule("daily", 2), schedule("daily", 1), schedule("outbox", 1)}
        with running("prefect", "worker", "start", "--pool", "statsis", env=env, log=tmp_path / "worker", cwd=tmp_path):
            wait_until(lambda: late <= {run["id"] for run in listed(port, "flow_runs") if run["end_time"]})
        assert {run["state_type"] for run in listed(port, "flow_runs") if run["id"] in late} == {"COMPLETED"}
        assert (len(office.rows("runs")), len(office.decisions()), len(mailbox.messages)) == (1, 60, 1)
        assert "# 60 new decisions" in listed(port, "artifacts")[0]["data"]


def test_compose_opens_no_port_beyond_this_machine_and_has_no_password_of_its_own():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    ports = [port for service in services.values() for port in service.get("ports", ())]
    assert len(ports) == 2
    assert all(port.startswith("127.0.0.1:") for port in ports)
    assert re.fullmatch(r"\$\{\w+:\?.*\}", services["database"]["environment"]["POSTGRES_PASSWORD"])
