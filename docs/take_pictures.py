"""Take the manual's pictures again, of generated banks: `make pictures`. It needs Chromium."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from ews.cli import root
from ews.settings.edit import save_setting
from ews.web.access import Access
from ews.web.app import create_app
from ews.workspace import SETTINGS_FILE, Workspace

DOCS = Path(__file__).parent
WIDTH = 1200
BANK = "900474"


def ews(home: Path, *words: object) -> None:
    root.main(["--home", *map(str, (home, *words))], standalone_mode=False)


def served(home: Path, address: str) -> str:
    workspace = Workspace.open(home)
    client = create_app(lambda: workspace, Access(workspace.settings.web, None)).test_client()
    while (answer := client.get(address)).status_code == 202:
        pass
    return answer.text


def take(page: Page, html: str, name: str, last: str) -> None:
    """The page from its top to the end of the element ``last``."""
    page.set_content(html)
    box = page.locator(last).first.bounding_box()
    assert box, f"{name} has no {last}"
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 4}
    picture = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True))).convert("RGB")
    few_colours = picture.quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    few_colours.save(DOCS / name, optimize=True)


def report_in(home: Path) -> str:
    return (home / "reports/banks-2024Q4.html").read_text(encoding="utf-8")


def main(folder: Path) -> None:
    demo, own, examples = folder / "demo", folder / "own", DOCS / "examples"
    ews(demo, "demo")
    ews(own, "init")
    save_setting(own / SETTINGS_FILE, "report.notice", "Generated data: these banks do not exist.")
    ews(own, "ingest", "--mapping", examples / "returns.toml", examples / "returns.csv")
    ews(own, "run")
    with sync_playwright() as driver:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        page = browser.new_page(viewport={"width": WIDTH, "height": 800})
        take(page, report_in(demo), "report.png", "table.entities tr:has-text('Junipermere')")
        take(page, report_in(own), "pictures/own-file.png", "table.entities")
        take(page, served(demo, f"/entity?id={BANK}"), "pictures/bank.png", ".footnote")
        take(page, served(demo, "/scenario?name=recession"), "pictures/scenario.png", "table")
        why = ("--why", "Capital plan due in March", "--who", "examiner")
        ews(demo, "alerts", "ack", BANK, "capital_category", *why)
        take(page, served(demo, f"/entity?id={BANK}"), "pictures/acknowledged.png", ".alerts li")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
