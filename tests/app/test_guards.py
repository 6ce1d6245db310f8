"""What the app refuses. Every request goes to the app that the test started."""

import io
import json
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from annpc import AnnpcError
from annpc.app.folder import SiteFolder
from annpc.app.uploads import safe_name
from annpc.output.files import received_file, replace_folder, restore_folder
from tests.support.exports import healthy

EXPORT = healthy(3).to_csv(index=False).encode()
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def ask(url, path="/", body=None, headers=None, token=True):
    address = urlsplit(url)
    connection = HTTPConnection(address.netloc)
    try:
        query = f"?{address.query}" if token else ""
        connection.request("GET" if body is None else "POST", path + query, body, headers or {})
        answer = connection.getresponse()
        return answer.status, answer.read().decode(), answer.headers
    finally:
        connection.close()


def upload(url, name, content=EXPORT):
    head = f'--edge\r\nContent-Disposition: form-data; name="files"; filename="{name}"\r\n\r\n'.encode()
    return ask(
        url,
        "/files/exports",
        head + content + b"\r\n--edge--\r\n",
        {"Content-Type": "multipart/form-data; boundary=edge"},
    )


@pytest.mark.slow
def test_it_listens_on_this_computer_and_needs_its_token_host_and_origin(url, site):
    port = urlsplit(url).port
    listening = [each for child in psutil.Process().children() for each in child.net_connections()]
    assert {each.laddr.ip for each in listening if each.laddr.port == port} == {"127.0.0.1"}

    status, _, headers = ask(url)
    cookie = {"Cookie": headers["Set-Cookie"].partition(";")[0]}
    assert status == 200 and "HttpOnly" in headers["Set-Cookie"] and "SameSite=Strict" in headers["Set-Cookie"]
    assert ask(url, token=False, headers=cookie)[0] == 200
    for path in ("/", "/static/app.js", "/progress", "/nothing", "/?token=wrong", "/?token=%C3%A9"):
        assert ask(url, path, token=False)[0] == 403
    for header in ({"Host": f"example.test:{port}"}, {"Origin": "http://example.test"}, {"Origin": "null"}):
        assert ask(url, "/example", b"", header | cookie)[0] == 403
    assert ask(url, "/example", b"", {"Origin": f"http://127.0.0.1:{port + 1}"})[0] == 403
    assert not (site / "site.yaml").exists()


@pytest.mark.slow
def test_no_name_of_a_file_leads_out_of_the_folder(url, site, tmp_path):
    outside = tmp_path / "outside.csv"
    outside.write_bytes(b"mine")
    for name in ("../../outside.csv", r"..\\..\\outside.csv", str(outside)):
        assert upload(url, name)[0] == 303
    assert [upload(url, name)[0] for name in ("..", "site.yaml", ".hidden.csv", "x" * 300 + ".csv")] == [400] * 4
    assert [path.name for path in (site / "exports").rglob("*")] == ["outside.csv"]

    for name in ("../outside.csv", str(outside), "site.yaml"):
        assert ask(url, "/files/exports", urlencode({"remove": name}), FORM)[0] == 400
    for path in ("/reports/../site.yaml", "/reports/%2E%2E/site.yaml", "/static/../views.py"):
        assert ask(url, path)[0] == 404
    assert ask(url, "/report", urlencode({"month": "../.."}), FORM)[0] == 400
    assert ask(url, "/check", urlencode({"name": '["data"]', "value": json.dumps(str(outside))}), FORM)[0] == 400
    assert outside.read_bytes() == b"mine" and set(tmp_path.iterdir()) == {outside, site}


@pytest.mark.slow
@pytest.mark.parametrize("config", ["data: ../outside.csv", "data: linked", "data: builtin:simulated\nwind: ../*.csv"])
def test_no_config_or_link_leads_out_of_the_folder(url, site, tmp_path, config):
    (tmp_path / "outside.csv").write_bytes(EXPORT)
    (site / "linked").mkdir()
    (site / "linked/export.csv").symlink_to(tmp_path / "outside.csv")
    (site / "site.yaml").write_text(config)
    for path, body in (("/check", None), ("/learn", b"")):
        status, text, _ = ask(url, path, body)
        assert status == 400 and "lies outside the site" in text


@pytest.mark.slow
def test_an_upload_over_the_readers_limit_is_refused_before_it_is_read(url):
    assert ask(url, "/files/exports", b"", {"Content-Length": str(5 * 2**30)})[0] == 413


@pytest.mark.slow
def test_a_port_or_a_folder_in_use_is_a_plain_error(url, site, cli):
    assert cli("app", "other", "--port", urlsplit(url).port, "--no-browser").refused("--port")
    assert cli("app", site, "--no-browser").refused("open on", "already")


@given(st.text(max_size=30), st.sampled_from(["", ".csv", "/x.CSV", "\\..", ".xlsx"]))
def test_a_stored_name_is_one_plain_part(stem, ending):
    try:
        name = safe_name(stem + ending)
    except AnnpcError:
        return
    assert not set(name) & set("/\\:\0") and not name.startswith(".")


def test_a_stream_over_its_limit_leaves_nothing(tmp_path):
    with pytest.raises(AnnpcError, match="over the limit"), received_file(io.BytesIO(b"12345"), tmp_path / "a.csv", 4):
        pass
    assert not list(tmp_path.iterdir())


def test_a_config_with_comments_is_kept_before_it_is_rewritten(tmp_path):
    text = "data: exports  # from the operator\n"
    (tmp_path / "site.yaml").write_text(text)
    folder = SiteFolder(tmp_path.resolve())
    for zone in ("Europe/Rome", "UTC"):
        folder.save(folder.stated() | {"time_zone": zone})
    assert [path.read_text() for path in tmp_path.glob("site-before-app*")] == [text]
    assert folder.stated() == {"data": "exports", "time_zone": "UTC"}
    folder.config.write_text(folder.config.read_text() + "# my note\n")
    folder.save(folder.stated())
    assert "my note" in (tmp_path / "site-before-app-2.yaml").read_text()


def test_a_folder_that_was_half_replaced_comes_back(tmp_path):
    for name in ("fleet", "new"):
        (tmp_path / name).mkdir()
        (tmp_path / name / name).touch()
    with pytest.raises(AnnpcError):
        replace_folder(tmp_path / "fleet", tmp_path / "missing")
    (tmp_path / "fleet").rename(tmp_path / ".fleet.earlier")  # as a kill between the two moves leaves it
    restore_folder(tmp_path / "fleet")
    assert (tmp_path / "fleet/fleet").exists()
    replace_folder(tmp_path / "fleet", tmp_path / "new")
    assert [path.name for path in tmp_path.rglob("*")] == ["fleet", "new"]
