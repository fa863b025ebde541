"""`rtlab ui` after a sweep, in Chromium.

With RTLAB_PICTURE=docs/mlflow.png, the test of the first screen retakes the manual's picture.
"""

import io
import os
import re
import shutil
import signal
import urllib.request
from contextlib import chdir

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from rtlab.cli.main import main
from tests.helpers import FEW_CHANNELS, ROOT, RTLAB, SMALL, metrics_of, wait_for
from tests.services.servers import SERVICE_MARKS, answers, running

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = [*SERVICE_MARKS, pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")]

PORT = 5081
WINDOW = {"width": 1280, "height": 800}
TIMEOUT_MS = 90_000
OFFLINE_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
MAIN_COLUMNS = ["val/r_partial", "test/r_partial", "test/p_value", "verdict"]


@pytest.fixture(scope="module")
def project(tmp_path_factory, cache):
    folder = tmp_path_factory.mktemp("project")
    sweep = ["-m", "model=fcnn,random_forest", "seed=0,1", "task=binary", "trainer.max_epochs=12"]
    with chdir(folder):
        assert (
            main(["train", *sweep, *SMALL, FEW_CHANNELS, f"cache_dir={cache}", "output_dir=out"])
            == 0
        )
    return folder


@pytest.fixture(scope="module")
def link(project):
    log = project / "ui.log"
    with log.open("w") as output:
        options = {"cwd": project, "stdout": output, "stderr": output}
        with running(*RTLAB, "ui", f"port={PORT}", port=PORT, **options):
            yield wait_for(lambda: re.search(r"http://\S+", log.read_text()), "the link")[0]
    assert "Traceback" not in log.read_text()


@pytest.fixture
def page():
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE_FLAGS)
        page = browser.new_page(viewport=WINDOW)
        page.set_default_timeout(TIMEOUT_MS)
        yield page
        browser.close()


def check_first_screen(page, project):
    """The sweep with its winner, then the jobs in the order of their own metrics.json."""
    scores = {job: metrics_of(job)["val/r_partial"] for job in project.glob("out/0*")}
    best_first = sorted(scores, key=scores.get, reverse=True)
    for row, job in enumerate(best_first, 1):
        cells = page.locator(f'.ag-row[row-index="{row}"] .ag-cell')
        name = job.name.partition("_")[2].replace("_seed", " seed")
        expect(cells.filter(has_text=name)).to_be_in_viewport()
        digits = str(metrics_of(job)["test/r_partial"])[:5]
        expect(cells.filter(has_text=digits).first).to_be_in_viewport(ratio=0.99)

    winner = pd.read_csv(project / "out/comparison.csv")["name"][0]
    sweep = page.locator('.ag-row[row-index="0"] .ag-cell')
    expect(sweep.filter(has_text=f"Best: {winner}")).to_be_in_viewport(ratio=0.4)
    for column in MAIN_COLUMNS:
        expect(page.locator(".ag-header-cell", has_text=column)).to_be_in_viewport()


def test_the_first_screen_ranks_the_jobs_and_outlasts_back_and_a_reload(page, link, project):
    page.goto(link)
    check_first_screen(page, project)
    page.get_by_role("link", name="model=fcnn seed=0").click()
    expect(page.get_by_role("tab", name="Artifacts")).to_be_visible()
    page.go_back()
    check_first_screen(page, project)
    page.reload()
    check_first_screen(page, project)
    pictures = [page.screenshot(clip={"x": 0, "y": 0, "width": 1280, "height": 440})]

    page.locator('label:has(input[value="CHART"])').click()
    expect(page.locator(".js-plotly-plot .scatterlayer .trace").first).to_be_attached()
    expect(page.get_by_text("val/loss", exact=True).first).to_be_in_viewport()
    pictures.append(page.screenshot())
    page.get_by_text("confusion_matrix", exact=True).first.scroll_into_view_if_needed()
    expect(page.locator("img.rc-image-img")).to_have_count(4)
    if os.environ.get("RTLAB_PICTURE"):
        save_stacked(pictures, ROOT / os.environ["RTLAB_PICTURE"])


def save_stacked(pictures, path):
    top, bottom = [Image.open(io.BytesIO(picture)) for picture in pictures]
    both = Image.new("RGB", (top.width, top.height + bottom.height))
    both.paste(top)
    both.paste(bottom, (0, top.height))
    both.quantize(128).save(path, optimize=True)


def test_the_report_has_links_only_where_they_lead_to_its_files(page, link, project):
    page.goto(f"http://127.0.0.1:{PORT}")  # the bare address leads to the table too
    page.get_by_role("link", name="model=fcnn seed=0").click()
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("report.html").first.click()
    report = page.frame_locator("iframe")
    expect(report.get_by_text("Also in figures/").first).to_be_visible()
    expect(report.locator("a:visible")).to_have_count(0)
    assert report.locator("img").first.bounding_box()["width"] >= 640

    page.goto(next(project.glob("out/001*/report.html")).as_uri())
    page.get_by_role("link", name="SVG").first.click()
    expect(page.locator("svg")).to_be_visible()


def test_a_mistyped_experiment_is_refused_and_not_made(project, cli):
    store = f"tracking.uri={project}/mlflow.db"
    for _ in range(2):
        printed = cli("ui", store, "tracking.experiment=rtlba", f"port={PORT + 1}", code=2)
        assert "Did you mean rtlab?" in printed


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_the_server_ends_with_its_command(project, number):
    with running(*RTLAB, "ui", f"port={PORT + 2}", port=PORT + 2, cwd=project) as command:
        urllib.request.urlopen(f"http://127.0.0.1:{PORT + 2}/health").close()
        command.send_signal(number)
        wait_for(lambda: not answers(PORT + 2), "the server to end", 20)
