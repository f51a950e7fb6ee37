import pytest

from ews.errors import SettingsError
from ews.settings.files import check
from ews.settings.mail import MailSettings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"operators": ["a@example.org\r\nBcc: b@example.org"]}, "not one mail address"),
        ({"operators": ["a@example.org, b@example.org"]}, "not one mail address"),
        ({"operators": ["ada"]}, "not one mail address"),
        ({"operators": ["ada@"]}, "not one mail address"),
        ({"operators": [""]}, "not one mail address"),
        ({"sender": "ews <not an address>"}, "not one mail address"),
        ({"recipients": [{"address": "a@x.org", "min_assets": 9, "max_assets": 1}]}, "no entity"),
        ({"smtp": {"username": "ada", "security": "none"}}, "login needs"),
        ({"smtp": {"password": "hunter2"}}, "EWS_SMTP_PASSWORD"),
    ],
)
def test_unusable_mail_settings_are_refused_with_the_way_out(content, cause):
    with pytest.raises(SettingsError, match=cause) as raised:
        check("ews.toml", content, MailSettings)
    assert "hunter2" not in str(raised.value)


def test_certificate_numbers_and_lower_case_states_are_taken_as_meant():
    given = {"address": "a@example.org", "entities": [3510, "14"], "states": ["ga"]}
    recipient = MailSettings(recipients=[given]).recipients[0]
    assert (recipient.entities, recipient.states) == (("3510", "14"), ("GA",))


def test_a_senders_name_cannot_add_a_header():
    assert "\n" not in MailSettings(sender="Watch\nBcc: x <ews@example.org>").sender
