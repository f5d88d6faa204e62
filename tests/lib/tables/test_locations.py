import pytest

import scnd_lib
from scnd_lib.tables import limits
from scnd_lib.tables.files import accessing, without_credentials
from scnd_lib.tables.write import export


def refusal(location):
    with pytest.raises(scnd_lib.BadInput) as caught:
        scnd_lib.load(location)
    return str(caught.value)


def test_a_folder_and_a_workbook_are_written_to_and_read_from_s3(network, s3):
    for url in ("s3://scnd/in put/", "s3://scnd/n.xlsx"):
        export(network.load(), url)
        assert scnd_lib.load(url).content_hash() == network.clean_hash
    assert refusal("s3://scnd/nothing") == "s3://scnd/nothing: no such file or folder"


def test_credentials_in_a_url_are_refused_and_not_shown():
    message = refusal("s3://AKIA123:se/cret@scnd/network")
    assert message.startswith("s3://scnd/network: the URL holds credentials") and "cret@" not in message


def test_urls_are_shown_without_secrets():
    assert without_credentials("https://me:pw@host/a.xlsx?Signature=abc") == "https://host/a.xlsx"
    assert without_credentials("s3://bucket/me@work/a") == "s3://bucket/me@work/a"


def test_a_key_that_a_server_quotes_is_not_shown():
    with pytest.raises(scnd_lib.BadInput, match=r"bad key \*\*\*$"), accessing("s3://scnd/a"):
        raise PermissionError("bad key testing-secret")


def test_a_single_table_is_no_input(network):
    assert "the folder that holds network.yaml" in network.error("sites.csv").expected


@pytest.mark.parametrize(
    ("limit", "value"), [("MAX_FILE_BYTES", 100), ("MAX_ROWS", 4), ("MAX_COLUMNS", 7), ("MAX_CELLS", 30)]
)
def test_a_file_past_a_limit_is_refused_by_name(network, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    finding = network.error()
    assert (finding.file, finding.expected) == ("sites.csv", f"at most {value}")
