"""A real `ews serve`, in headless Chromium."""

import re
import shutil
import signal
import subprocess
import sys

import pytest

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

PATIENCE_MS = 180_000


@pytest.fixture(scope="module")
def address(demo_home, tmp_path_factory):
    home = shutil.copytree(demo_home, tmp_path_factory.mktemp("served") / "home")
    command = [sys.executable, "-m", "ews", "--home", home, "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGTERM)


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, timeout=PATIENCE_MS)


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1200, "height": 800})
    page.set_default_timeout(PATIENCE_MS)
    yield page
    page.close()


def tab_to(page, selector):
    for _ in range(120):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
            return
    pytest.fail(f"Tab does not reach {selector}")


def enter(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_the_first_screen_names_the_weakest_banks_and_says_why(page, address):
    page.goto(address)
    row = page.locator("table.entities tbody tr").nth(1)
    box = row.bounding_box()
    assert box["y"] + box["height"] < 800
    assert re.search(r"(?s)Critical.*\d%.*Behind the PD", row.inner_text())


def test_a_search_and_a_what_if_need_only_the_keyboard(page, address):
    page.goto(address)
    name = page.locator("a.name").nth(5).inner_text()
    tab_to(page, "[name=q]")
    page.keyboard.type(name)
    enter(page)
    tab_to(page, "a.name")
    enter(page)
    assert name in page.inner_text("h1")
    tab_to(page, "[name=credit_loss]")
    page.keyboard.type("20")
    enter(page)
    assert "critically undercapitalised" in page.inner_text(".headline")


def test_every_page_fits_a_phone_and_loads_nothing_but_itself(page, address):
    page.set_viewport_size({"width": 360, "height": 740})
    loaded, complaints = [], []
    page.on("request", lambda request: loaded.append(request.resource_type))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(address)
    entity = page.locator("a.name").first.get_attribute("href")
    paths = ("?severity=low", "changes", "migration", "moves?start=1&end=1", entity)
    for path in (*paths, "health", "what-if?deposit_outflow=30"):
        page.goto(address + path)
        page.wait_for_selector("main table")
        page.wait_for_selector("[role=status]", state="detached")
        assert page.evaluate("document.documentElement.scrollWidth") == 360, path
        unlabelled = "[...document.querySelectorAll('input:not([type=hidden]), select')]"
        assert page.evaluate(f"{unlabelled}.every(e => e.labels.length || e.ariaLabel)"), path
    assert set(loaded) == {"document"}
    assert complaints == []


def test_an_entity_prints_without_its_controls_and_within_the_sheet(page, address):
    page.goto(address)
    page.locator("a.name").first.click()
    page.wait_for_selector(".plot")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 less its margins
    page.emulate_media(media="print")
    assert page.locator("form:visible, nav:visible").count() == 0
    assert page.locator(".plot:visible").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") == 688
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 5
