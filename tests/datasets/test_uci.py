import functools
import gzip
import http.server
import io
import threading
import zipfile

import pytest

import rfsrc_py as rf
from rfsrc_py.datasets import uci

BANK = '"age";"job";"y"\n' + '30;"admin.";"no"\n' * 39_922 + '40;"unknown";"yes"\n' * 5_289


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Where a local stand-in for UCI serves Bank's archive from."""
    (tmp_path / "222").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setattr(uci, "UCI", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("RFSRC_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield tmp_path / "222" / "bank+marketing.zip"
        server.shutdown()


def test_a_download_is_unpacked_checked_and_cached(site):
    site.write_bytes(zipped({"bank.zip": zipped({"bank.csv": "x", "bank-full.csv": BANK})}))
    first = rf.load_bank()
    site.unlink()
    assert first.shape == (45_211, 3)
    assert rf.load_bank().equals(first)


def test_a_wrong_download_is_not_cached(site, tmp_path):
    site.write_bytes(zipped({"bank-full.csv": BANK[:-19]}))
    with pytest.raises(rf.InputError, match="has 45,210 rows"):
        rf.load_bank()
    assert not (tmp_path / "cache").exists()


def test_offline_it_says_which_file_to_put_where(site, tmp_path):
    with pytest.raises(rf.InputError, match=f"bank-full.csv, in {tmp_path}/cache/data"):
        rf.load_bank()
    with pytest.raises(rf.InputError, match=f"adult.data and adult.test, in {tmp_path}"):
        rf.load_adult(tmp_path)


def test_adult_in_ucis_own_form(tmp_path):
    row = "39, ?, 1, HS, 9, Never, Sales, Own, White, Male, 0, 0, 40, Cuba, "
    (tmp_path / "adult.data").write_text(f"{row}<=50K\n" * 37_155 + "\n")
    test = "|1x3 Cross validator\n" + f"{row}>50K.\n" * 11_687
    (tmp_path / "adult.test.gz").write_bytes(gzip.compress(test.encode()))
    adult = rf.load_adult(tmp_path)
    assert adult["workclass"].isna().all()
    assert adult["age"].sum() == 39 * 48_842


def test_coupon_and_a_file_that_is_not_it(tmp_path):
    path = tmp_path / "in-vehicle-coupon-recommendation.csv"
    path.write_text("car,Y\n" + ",0\n" * 5_474 + "Scooter,1\n" * 7_210)
    assert rf.load_coupon(tmp_path)["car"].isna().sum() == 5_474
    path.write_text("<html>Not found</html>")
    with pytest.raises(rf.InputError, match="does not hold UCI's Coupon table"):
        rf.load_coupon(tmp_path)
