"""The report in a real browser, which is Chromium or Chrome from the PATH."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import reliadsl
from tests.support.studies import star

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "chrome"))), None
)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium on the PATH")

PROBE = """<script>
const box = document.querySelector(".long");
const column = (at) => [...box.querySelectorAll("tbody tr")].map((row) => row.cells[at].textContent);
const heading = box.querySelectorAll("th")[2], found = {};
heading.click(); found.rising = column(2);
heading.click(); found.falling = column(2);
const search = box.querySelector("input");
search.value = "l3"; search.dispatchEvent(new Event("input")); found.filtered = column(0);
found.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
const charts = [...document.querySelectorAll("svg")];
found.narrowest = Math.min(...charts.map((each) => each.getBoundingClientRect().width));
found.fetched = performance.getEntriesByType("resource").length;
document.title = JSON.stringify(found);
</script>"""


def browse(page, *options):
    quiet = "disable-gpu disable-quic no-first-run disable-background-networking"
    quiet += " disable-component-update disable-sync"
    flags = [
        "--headless",
        *(f"--{each}" for each in quiet.split()),
        f"--user-data-dir={page.parent / 'profile'}",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    line = [BROWSER, *flags, "--window-size=1280,900", *options, page.as_uri()]
    return subprocess.run(line, capture_output=True, check=True, timeout=180).stdout.decode()


def test_the_report_sorts_filters_fits_and_prints(tmp_path):
    text = (
        star(40).replace("customers = 2", "customers = 12") + "assess all on star\nreport { language = pt }"
    )
    reliadsl.loads(text).run("all", out=tmp_path)
    probed = tmp_path / "probed.html"
    probed.write_text((tmp_path / "report.html").read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    found = json.loads(html.unescape(re.search("<title>(.*?)</title>", browse(probed, "--dump-dom"))[1]))
    customers = [int(each.replace(".", "")) for each in found["rising"]]
    assert (len(customers), customers, max(customers) > 1000) == (40, sorted(customers), True)
    assert found["falling"] == found["rising"][::-1]
    assert sorted(found["filtered"]) == ["L3", *(f"L3{n}" for n in range(10))]
    assert (found["overflow"], found["fetched"], found["narrowest"] > 800) == (0, 0, True)

    browse(tmp_path / "report.html", f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "report.pdf").read_bytes())) <= 5
