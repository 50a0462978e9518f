"""An upgrade that brings a new version of a detector. All counts are simulated."""

import pytest

from statsis import detectors
from statsis.detectors.base import Decision
from statsis.detectors.msj import Msj
from tests.clinic import flat, growing
from tests.store import releasing
from tests.store.test_releases import restore

pytestmark = pytest.mark.usefixtures("blank_charts")

RISE = flat(90) + growing(16)
NAMED = ['detectors = ["msj"]', 'detectors = ["msj"]\nparams.msj = { sweeps = 300, burn_in = 100, seed = 7 }']


class SilentFirstVersion(Msj):
    version = 1

    def judge(self, block, positions, state):
        return [Decision("quiet", None, 0.5, 0.95)] * len(positions), {"chain": [0.0]}


@pytest.fixture
def first_version(monkeypatch):
    def run(clinic, counts):
        with monkeypatch.context() as patch:
            patch.setitem(detectors.DETECTORS, "msj", SilentFirstVersion)
            return clinic.run(Ashby=counts)

    return run


@pytest.mark.parametrize("any_office", ["sqlite", "postgresql"], indirect=True)
@pytest.mark.parametrize("watch", NAMED)
def test_a_new_version_of_a_named_detector_announces_only_new_counts(any_office, clinic, first_version, watch):
    clinic.office, clinic.watch = any_office, watch
    assert first_version(clinic, RISE).messages == []
    assert clinic.run(Ashby=RISE).messages == clinic.run(Ashby=RISE).messages == []
    assert [monitor.version for monitor in any_office.rows("monitors") if monitor.cadence == "day"] == [1, 2]
    assert any_office.verify().faults == []
    assert clinic.run(Ashby=[*RISE, 480]).news() == ["rise"]


def test_parameters_that_a_user_changes_after_the_upgrade_are_applied_at_once(clinic, first_version):
    clinic.watch = NAMED[0]
    first_version(clinic, RISE)
    assert clinic.run(Ashby=RISE).messages == []
    clinic.watch = NAMED[1]
    assert clinic.run(Ashby=RISE).news() == ["rise"]


def test_the_releases_msj_decisions_stay_and_verify_beside_the_new_versions(office, web):
    restore(releasing.FOLDER / "0.1.0.sql", office)
    before = [row for row in office.decisions() if row["detector"] == "msj"]
    releasing.configure(office, web)
    assert office.run(releasing.KEPT_UNTIL).failures == []
    monitors = [monitor for monitor in office.rows("monitors") if monitor.detector == "msj"]
    assert {(monitor.version, monitor.active) for monitor in monitors} == {(1, False), (2, True)}
    after = office.decisions()
    assert before
    assert all(row in after for row in before)
    assert office.verify().faults == []
