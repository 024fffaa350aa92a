import shutil
from dataclasses import replace

import pytest

import hlcore as hl
from tests.lab.study.rigs import run
from tests.processes import ROOT

TITLE = f'<img src="x"><script>document.title = "run"</script> {"unbroken" * 12}'


@pytest.fixture
def page():
    api = pytest.importorskip("playwright.sync_api")
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("there is no Chromium on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=["--disable-quic", "--disable-sync"]).new_page()


@pytest.mark.slow
def test_the_answer_is_on_the_first_screen_and_nothing_overflows(page, examples, tmp_path):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    studies = examples / "t-strainer.toml", examples / "cast-iron-pipe.toml", ROOT / "tests/rigs/three-fittings.toml"
    for study in studies:
        result = run(study, trials=2000)
        hl.write_report(result, tmp_path / study.stem)
        page.emulate_media(media="screen")
        page.goto((tmp_path / study.stem / "report.html").as_uri())
        first = result.first if study.stem == "three-fittings" else result
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        for width, height, media in ((1280, 800, "screen"), (360, 740, "screen"), (672, 1000, "print")):
            page.set_viewport_size({"width": width, "height": height})
            page.emulate_media(media=media)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            leading = [page.get_by_text(first.answer.statement, exact=True), *[page.locator("img")] * (width > 360)]
            for box in (found.first.bounding_box() for found in leading):
                assert box["y"] + box["height"] < height
        sections = page.evaluate("[...document.querySelectorAll('section')].map(section => section.id)")
        between = {
            "t-strainer": ["limits", "fits"],
            "cast-iron-pipe": ["limits", "comparison", "fits"],
            "three-fittings": ["comparison", "limits"],
        }
        assert sections == ["answer", "warnings", *between[study.stem], "tables", "method"]

    hl.write_report(replace(run(examples / "elbows.toml", trials=2000), title=TITLE), tmp_path)
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((tmp_path / "report.html").as_uri())
    assert page.title() == page.locator("h1").inner_text() == TITLE
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert all(url.startswith("data:") or url.endswith("/report.html") for url in requests)
