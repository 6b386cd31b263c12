"""The page in headless Chromium, on a real worker."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from apreco.schemas.rows import Mark
from apreco.streams.log import topics
from apreco.streams.web import ledger_views
from tests.streams.web.desk import Desk
from tests.support import day, moment, position, quote

NOW = "2026-02-06 10:00"
MARKUP = "<img src=x onerror=document.title='ran'>"

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("APRECO_TEST_BROWSER") or next(filter(None, map(shutil.which, names)), "")
    if not path:
        pytest.skip("the page's tests need Chromium on PATH, or named by APRECO_TEST_BROWSER")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def page(browser):
    """A test fails on any script error, and on any request that leaves its server."""
    faults = []
    with browser.new_context(viewport={"width": 1500, "height": 860}, locale="en-US") as context:
        opened = context.new_page()
        opened.on("pageerror", faults.append)
        opened.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r))
        yield opened
    assert faults == []


@pytest.fixture
def desk(tmp_path):
    with Desk(tmp_path) as running:
        running.publish(
            quote(NOW, "AAAA3", "price", 1234.5),
            quote(NOW, "LTN-2032-01-01", "rate", 13.4954),
            position(NOW, "F1", "AAAA3", 2.0),
        )
        running.work()
        yield running


def row_of(page, instrument):
    return page.locator("#marks tbody tr").filter(has_text=instrument)


def names_in(page):
    return page.locator("#marks tbody td:first-child")


def test_a_price_changes_flashes_and_is_explained_in_both_languages(page, desk):
    page.add_init_script(
        """const animate = Element.prototype.animate;
        Element.prototype.animate = function (...given) {
          this.dataset.flashed = this.textContent;
          return animate.apply(this, given);
        };"""
    )
    page.goto(desk.url)
    price = row_of(page, "AAAA3").locator(".pu")
    expect(price).to_contain_text("1,234.500000")
    desk.publish(quote(f"{NOW}:01", "AAAA3", "price", 1240))
    expect(price).to_have_attribute("data-flashed", re.compile(r"1,240\.000000"))
    expect(page.locator("#funds tbody")).to_contain_text("2,480.00")

    row_of(page, "LTN").locator(".pu").click()
    expect(page.locator("#explanation .headline")).to_have_text("476.413959")
    expect(page.locator("#explanation")).to_contain_text("value 13.4954")
    page.click("#language")
    expect(page.locator("#explanation .headline")).to_have_text("476,413959")
    expect(price).to_contain_text("1.240,000000")
    expect(page.locator("#marks h2")).to_have_text("Preços")


def test_an_alert_is_acknowledged_for_everybody_and_names_stay_text(page, desk):
    page.goto(desk.url)
    expect(page.locator("#alerts")).to_contain_text("No alert is open")
    desk.publish(position(NOW, MARKUP, MARKUP, 1.0))
    expect(row_of(page, MARKUP)).to_have_class("unpriced")
    expect(page.locator("#funds tbody")).to_contain_text(MARKUP)
    alert = page.locator("details", has_text="No price").locator(".alert")
    alert.get_by_role("button", name="Acknowledge").click()
    page.fill("#acknowledge [name=author]", MARKUP)
    page.press("#acknowledge [name=note]", "Enter")
    expect(alert.locator(".seen")).to_contain_text(MARKUP)

    page.reload()
    expect(alert.locator(".seen")).to_contain_text(MARKUP)
    expect(alert.get_by_role("button", name="Acknowledge")).to_have_count(0)
    row_of(page, MARKUP).click()
    expect(page.locator("#explanation .body")).to_contain_text(f"no terms for {MARKUP}")
    expect(page.locator("img")).to_have_count(0)


def test_it_says_when_the_connection_is_lost_or_the_feed_is_late(page, desk, monkeypatch):
    page.goto(desk.url)
    expect(page.locator("#link")).to_have_text("Live")
    desk.stop()
    expect(page.locator("#banner")).to_contain_text("Connection lost")
    desk.publish(quote(f"{NOW}:01", "AAAA3", "price", 1250))
    desk.listen()
    desk.work()
    expect(row_of(page, "AAAA3")).to_contain_text("1,250.000000")
    expect(page.locator("#banner")).to_be_hidden()
    monkeypatch.setattr(ledger_views, "LATE_AFTER_SECONDS", 0)
    expect(page.locator("#banner")).to_contain_text("The feed is late")


def test_a_large_book_is_searched_sorted_filtered_and_scrolled_in_a_few_rows(page, desk):
    date, time = day("2026-02-06"), moment(NOW)
    marks = [Mark(f"X{n:05}", date, time, 2e4 - n, "model", 3, n == 77, 0) for n in range(10_000)]
    desk.run(desk.log.append(topics.MARKS, topics.row_records(marks, 1)))
    page.goto(desk.url)
    expect(page.locator("#shown")).to_have_text("10,002 of 10,002")
    assert names_in(page).count() < 40
    page.locator("#marks .body").evaluate("body => body.scrollTo(0, body.scrollHeight)")
    expect(names_in(page).last).to_have_text("X09999")
    expect(names_in(page).last).to_be_in_viewport(ratio=0.9)
    page.locator("#marks th", has_text="PU").click()
    expect(names_in(page).nth(2)).to_have_text("X09999")
    filters = {
        "state": ("stale", ["X00077"]),
        "fund": ("F1", ["AAAA3"]),
        "class": ("fixed_income", ["LTN-2032-01-01"]),
        "source": ("own_rate", ["LTN-2032-01-01"]),
        "level": ("1", ["LTN-2032-01-01", "AAAA3"]),
    }
    for name, (value, shown) in filters.items():
        page.select_option(f"#by-{name}", value)
        expect(names_in(page)).to_have_text(shown)
        page.select_option(f"#by-{name}", "")
    page.fill("#search", "x0432 1")
    expect(names_in(page)).to_have_text(["X04321"])


def test_the_demos_curves_smile_and_liquidity_are_drawn(page, demo):
    page.goto(demo.url)
    expect(page.locator("#charts canvas")).to_have_count(4)
    expect(page.locator("#curve-PRE header")).to_contain_text("bp")
    expect(page.locator("#liquidity tbody tr").first).to_contain_text(re.compile(r"\d/\d [●○]"))
    page.click("#theme")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    expect(page.locator("#charts canvas")).to_have_count(4)


def test_it_asks_for_the_token_until_it_is_right(page, tmp_path):
    token = "a-token-made-for-this-test"
    with Desk(tmp_path, token=token) as desk:
        desk.publish(quote(NOW, "AAAA3", "price", 10))
        desk.work()
        page.goto(desk.url)
        for attempt in ("wrong", token):
            page.fill("#sign-in input", attempt)
            page.press("#sign-in input", "Enter")
        expect(names_in(page)).to_have_text(["AAAA3"])
