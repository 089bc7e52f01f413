"""The page as a browser shows it, for types with names that are markup somewhere."""

import base64
import json
import os
import re
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import pytest

import finalsize as fs

WIDE, NARROW = 1200, 360
# Opens the report in a frame of each width, and writes what it finds into its own body.
INSPECTOR = """<!DOCTYPE html><body>
<iframe src="%(page)s" style="width: %(wide)dpx; border: 0"></iframe>
<iframe src="%(page)s" style="width: %(narrow)dpx; border: 0"></iframe>
<script>
onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => {
    const all = (selector) => [...page.querySelectorAll(selector)];
    const [above, below] = all("mfrac > *").map((part) => part.getBoundingClientRect());
    return {
      title: page.title,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      drawn: all("img").map((image) => image.naturalWidth > 0 && image.width > 200),
      fractionIsStacked: above.bottom <= below.top,
      requests: page.defaultView.performance.getEntriesByType("resource").map(({name}) => name),
      types: all("#table-table-1 tr:nth-child(n+3) td:nth-child(2)").map((cell) => cell.innerText),
    };
  });
  document.body.textContent = JSON.stringify(found);
};
</script>"""
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)


@pytest.fixture(scope="module")
def report(awkward_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    return fs.write_report(awkward_run, folder / "report.html")[0]


def inspect(page):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if browser is None:
        pytest.skip("Chromium is not on PATH")
    inspector = page.with_name("inspector.html")
    inspector.write_text(INSPECTOR % {"page": page.name, "wide": WIDE, "narrow": NARROW})
    command = [browser, *FLAGS.split(), f"--user-data-dir={page.parent / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # without which Chromium refuses to start as root
    shown = subprocess.run([*command, inspector.as_uri()], capture_output=True, timeout=180)
    body = re.search(r"<body>(\[.*\])", shown.stdout.decode())
    assert body, shown.stderr.decode()
    return json.loads(unescape(body[1]))


def test_the_page_is_whole_on_a_wide_and_a_narrow_screen(report, awkward):
    wide, narrow = inspect(report)
    for found in wide, narrow:
        assert found["title"].startswith("Household transmission")
        assert sorted(found["types"]) == sorted(awkward)
        assert len(found["drawn"]) == 11 and all(found["drawn"])
        assert found["fractionIsStacked"] and found["overflow"] == 0 and found["requests"] == []


def test_the_inspection_sees_a_broken_page(report):
    broken = report.read_text(encoding="utf-8").replace("base64,", "base64,A", 1)
    broken = broken.replace("&lt;b&gt;", "<b></b>").replace("overflow-x: auto", "")
    broken = broken.replace("<details>", "<details open>")  # where the wide tables are
    report.with_name("broken.html").write_text(broken, encoding="utf-8")
    _, narrow = inspect(report.with_name("broken.html"))
    assert not all(narrow["drawn"]) and "<b>" not in narrow["types"] and narrow["overflow"] > 0


def test_the_page_refers_to_nothing_outside_and_holds_no_markup_of_the_user(report, read_page):
    root = read_page(report).root
    links = [node.get(name) for node in root.iter() for name in ("src", "href") if node.get(name)]
    assert links and all(link.startswith(("data:", "#")) for link in links)
    assert not {node.tag for node in root.iter()} & {"script", "b", "i"}
    assert not re.search(r"url\(|@import", report.read_text(encoding="utf-8"))


def test_names_are_text_in_the_plots_too(report, read_page, awkward):
    source = read_page(report)["plot-transmission-matrix"].get("src")
    svg = ElementTree.fromstring(base64.b64decode(source.partition(",")[2]))
    assert set(awkward) <= set(svg.itertext())
