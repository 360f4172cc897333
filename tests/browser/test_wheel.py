"""The built wheel, run from somewhere else."""

import subprocess
import sys
import zipfile

from tests.browser_tools import ROOT, fill, server, settle, sidebar_risk


def test_the_wheel_is_the_same_app(new_user, sample, tmp_path, monkeypatch):
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    elsewhere.mkdir()
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT], check=True)
    wheel = next(tmp_path.glob("*.whl"))
    with zipfile.ZipFile(wheel) as archive:
        assert {name.split("/")[0] for name in archive.namelist() if "dist-info" not in name} == {"nts_core"}
        assert not [name for name in archive.namelist() if name.endswith(".pyc")]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--target", site, wheel], check=True
    )
    monkeypatch.setenv("PYTHONPATH", str(site))
    with server([next(site.glob("*/nts-dashboard*"))], cwd=elsewhere) as (url, _):
        page = new_user(f"{url}/uncertainty")
        assert sidebar_risk(page) == f"{sample.risk.cocvar:.2%}"
        page.get_by_text("Draw more, or with other settings").click()
        button = page.get_by_role("button", name="Resample")
        assert button.evaluate("button => getComputedStyle(button).backgroundColor") == "rgb(11, 107, 174)"
        fill(page, "Resamples", "20")
        settle(page)
        button.click()
        page.get_by_text("from 20 draws").wait_for(timeout=120_000)
