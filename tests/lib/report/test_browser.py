import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from scnd_lib.analysis.study import Variant
from scnd_lib.report import render
from scnd_lib.report.network import study_sections

# Keep the browser itself from calling out.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.mark.skipif(not shutil.which("chromium"), reason="no chromium on PATH")
def test_the_report_opens_with_no_errors_or_requests_and_leads_with_the_saving(pacific, tmp_path):
    variants = [
        Variant(replace(pacific.proposed, scenario=name), name, "<b>edit</b>", frozenset(sites))
        for name, sites in (("base", {"NA"}), ("</svg><img src=x>", {"NA", "=1+1"}))
    ]
    file = tmp_path / "report.html"
    file.write_text(render.html("<b>job", "", study_sections(replace(pacific, variants=variants))), "utf-8")
    complaints, requests = [], []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())

        assert "to save" in page.inner_text(".lead")
        today, proposed = (drawing.bounding_box() for drawing in page.locator("svg.map").all())
        assert today["y"] == proposed["y"] < 400
        assert page.locator("script, img, b, i").count() == 0
        assert "<script>alert(1)</script>" in page.inner_text("body")
        page.set_viewport_size({"width": 400, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 400

    assert complaints == []
    assert requests == [file.as_uri()]
