import ssl

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from tests.office import day, wave
from tests.services import Mailbox, free_port


@pytest.fixture(autouse=True)
def rising(office):
    office.publish(Japan=wave())


def test_mail_waits_for_a_server_that_is_down_and_the_file_does_not(office):
    port = free_port()
    office.configure(mail_port=port)
    summary = office.run(day(59))
    assert "waits for the next run" in summary.failures[0]
    assert summary.written[0].exists()
    with Mailbox(port) as mailbox:
        assert office.run(day(59)).failures == []
    assert [message["Message-ID"] for message in mailbox.messages] == [office.rows("outbox")[1].message_id]


def test_one_recipients_trouble_is_not_the_others(office, mailbox):
    office.configure(mail_port=mailbox.port, readers=("gone", "busy", "fine"))
    mailbox.refusals = {"gone@example.org": "550 No such user", "busy@example.org": "451 Later"}
    assert len(office.run(day(59)).failures) == 2
    assert "gone@example.org was refused: the mail server answered 550" in office.command("status").stdout
    mailbox.refusals = {}
    assert office.run(day(59)).failures == []
    assert [message["To"] for message in mailbox.messages] == [f"{n}@example.org" for n in ("fine", "busy", "gone")]
    assert "refused" not in office.command("status").stdout


@pytest.mark.filterwarnings("ignore:Requiring AUTH while not requiring TLS", "ignore:Session.login_data")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_mail_goes_only_to_a_trusted_server_with_the_login_from_the_environment(office, monkeypatch, security):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(office.folder / "ca.pem")

    def authenticator(server, session, envelope, mechanism, login):
        return AuthResult(success=login == (b"me", b"hunter2"), handled=False)

    def run(setting, password):
        monkeypatch.setenv("STATSIS_SMTP_USER", "me")
        monkeypatch.setenv("STATSIS_SMTP_PASSWORD", password)
        office.configure(mail_port=mailbox.port)
        office.file.write_text(office.file.read_text().replace('"none"', f'"{security}"\n{setting}'))
        return " ".join(office.run(day(59)).failures)

    options = (
        {"tls_context": context} if security == "starttls" else {"ssl_context": context, "auth_require_tls": False}
    )
    with Mailbox(authenticator=authenticator, auth_required=True, **options) as mailbox:
        assert "certificate is not trusted" in run("", "hunter2")
        assert "login was refused" in run('ca_file = "ca.pem"', "mistaken")
        assert mailbox.messages == []
        assert run('ca_file = "ca.pem"', "hunter2") == ""
    assert len(mailbox.messages) == 1


def test_starttls_never_falls_back_to_plain_text(office, mailbox):
    office.configure(mail_port=mailbox.port)
    office.file.write_text(office.file.read_text().replace('security = "none"', ""))
    assert "STARTTLS" in office.run(day(59)).failures[0]
    assert mailbox.messages == []
