"""The page in headless Chromium, on a real worker."""

import os
import re
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from apreco.schemas.events import Fund, Override, PolicyChange
from apreco.schemas.policy import DecisionPolicy, Policy
from apreco.schemas.rows import Mark
from apreco.schemas.terms import UnlistedShare
from apreco.streams.log import topics
from apreco.streams.web import ledger_views, published_book
from tests.streams.web.desk import TOKENS, WRITERS, Desk, until
from tests.support import day, instrument, moment, position, quote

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


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """Yesterday is closed. Today three shares have jumped, and a holding has no price."""
    eve = "2026-02-05 17:00"
    held = {"AAAA3": 100.0, "BBBB3": 50_000.0, "CCCC3": 3_000.0}
    with Desk(tmp_path_factory.mktemp("office"), writers=WRITERS) as running:
        running.publish(
            PolicyChange(Policy(decisions=DecisionPolicy(second_person=True))),
            Fund("F1", quotas=1e6),
            *(position(eve, "F1", name, quantity) for name, quantity in held.items()),
            *(quote(eve, name, "price", 20) for name in (*held, "DDDD3")),
        )
        running.work()
        running.close(day("2026-02-05"))
        running.publish(position(NOW, "F2", MARKUP, 10.0))
        for when, prices in ((NOW, (20.1,) * 4), ("2026-02-06 10:05", (29, 23, 26, 20.2))):
            quotes = zip((*held, "DDDD3"), prices, strict=True)
            running.publish(*(quote(when, name, "price", price) for name, price in quotes))
            until(running.is_idle)
        yield running


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def sign_in(page, token):
    page.fill("#sign-in input", token)
    page.press("#sign-in input", "Enter")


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
    expect(page.locator("#panel .headline")).to_have_text("476.413959")
    expect(page.locator("#panel")).to_contain_text("value 13.4954")
    page.click("#language")
    expect(page.locator("#panel .headline")).to_have_text("476,413959")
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
    expect(page.locator("#panel .body")).to_contain_text(f"no terms for {MARKUP}")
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
        sign_in(page, "wrong")
        expect(page.locator("#sign-in .error")).to_contain_text("not known")
        sign_in(page, token)
        expect(names_in(page)).to_have_text(["AAAA3"])


def test_a_desks_day(page, office):
    """One walk, since each step rests on the one before."""
    panel, dialog = page.locator("#panel"), page.locator("dialog[open]")
    page.goto(office.url)

    # The reais at stake rank the alerts, and not their names or the size of the jump.
    jumps = page.locator("#alerts details", has_text="Outside the price band").locator(".alert")
    expect(jumps.locator(".strong")).to_have_text(["BBBB3", "CCCC3", "AAAA3"])
    stakes = [f"At stake: R$ {x:,}" for x in (50_000 * 3, 3_000 * 6, 100 * 9)]
    expect(jumps.locator(".at-stake")).to_have_text(stakes)
    expect(page.locator("#alerts summary").first).to_contain_text("No price")  # It has no measure.

    # A fund, a holding, and its prices.
    page.locator("#funds tbody tr", has_text="F1").click()
    expect(panel.locator("tbody td:first-child")).to_have_text(["BBBB3", "CCCC3", "AAAA3"])
    expect(panel.locator("tbody tr").first).to_contain_text("1,150,000.0093.4+150,000.00")
    office.publish(quote("2026-02-06 10:06", "AAAA3", "price", 28))
    expect(panel.locator("tbody tr").last).to_contain_text("2,800.00")
    panel.locator("tbody tr").first.click()
    expect(panel.locator(".headline")).to_have_text("23.000000")
    expect(page.locator("#day-prices footer")).to_have_text("10:05:00: 23.00")
    expect(page.locator("#past-closes footer")).to_contain_text("2026-02-05: 20.00")
    expect(panel.locator("canvas")).to_have_count(2)
    press(panel, "← Back")
    press(panel, "P&L")
    expect(panel.locator("tbody tr")).to_have_text(["spot+168,800.00"])
    press(panel, "Risk")
    expect(panel.locator("tbody tr").first).to_have_text("BBBB3+1%+11,500.00")
    page.fill("[name=shocks]", "BBBB3=-10%; CCCC3=+1,5%")
    press(panel, "Shock")
    expect(panel.locator(".headline")).to_have_text("R$ -113,830.00")
    page.keyboard.press("Escape")

    # An override needs a writer, shows its effect first, and waits for a second person.
    press(jumps.first, "Override")
    sign_in(page, "a-token-that-nobody-has")
    expect(dialog).to_contain_text("not a writer's token")
    sign_in(page, TOKENS["desk"])
    page.fill("#override [name=reason]", MARKUP)
    page.fill("#override [name=amount]", "20,500")
    press(dialog, "Review")
    expect(dialog).to_contain_text("no clear number")
    page.fill("#override [name=amount]", "20.70")
    press(dialog, "Review")
    expect(dialog.locator(".review")).to_contain_text("PU 23.00 → 20.70 (-10.00%)")
    press(dialog, "Confirm")
    waiting = page.locator("#alerts details", has_text="Awaiting approval")
    press(waiting, "Approve")
    press(dialog, "Approve")
    expect(dialog).to_contain_text("somebody else must approve")
    press(dialog, "Cancel")
    expect(row_of(page, "BBBB3")).to_contain_text("23.000000")
    press(page, "desk: sign out")
    press(waiting, "Approve")
    sign_in(page, TOKENS["controller"])
    press(page.locator("#approve"), "Approve")
    expect(row_of(page, "BBBB3")).to_contain_text("20.700000")

    # The close says what it lacks. It is made, mended and made again.
    press(page, "Close and reports")
    expect(panel).to_contain_text("Holdings with no value: 1")
    expect(panel).to_contain_text("Approved by controller")
    expect(panel).to_contain_text("Alerts that nobody has acknowledged")
    press(panel, "Close 2026-02-06")
    expect(dialog).to_contain_text("Holdings with no value: 1")
    press(dialog, "Confirm")
    expect(panel).to_contain_text("2026-02-06 is closed, at revision 1")
    panel.locator("tr", has_text=MARKUP).click()
    press(panel, "Override")
    page.fill("#override [name=amount]", "1,234.5")
    page.fill("#override [name=reason]", "the administrator's")
    press(dialog, "Review")
    expect(dialog).to_contain_text("close it again")
    press(dialog, "Confirm")
    expect(dialog).to_have_count(0)
    [mended] = [x for x in office.get("/api/closing")["overrides"] if x["is_waiting"]]
    office.write("desk", "/api/approvals", {"date": "2026-02-06", "decision": mended["decision"]})
    press(panel, "← Back")
    expect(panel).to_contain_text("Every holding has a current price")
    expect(panel.locator("tr", has_text=MARKUP)).to_contain_text("unpriced1,234.50")
    press(panel, "Close 2026-02-06 again")
    press(dialog, "Confirm")
    with page.expect_download() as saving:
        press(panel, "↓ 2026-02-06, revision 2 (xlsx)")
    assert saving.value.suggested_filename == "apreco-2026-02-06-r2.xlsx"
    with saving.value.path().open("rb") as saved:
        summary = {
            cell for row in openpyxl.load_workbook(saved).worksheets[0].values for cell in row
        }
    assert {50_000 * 20.7 + 3_000 * 26 + 100 * 28, 10 * 1234.5} <= summary
    expect(page.locator("img")).to_have_count(0)

    # Taking an override back is a decision too.
    press(panel.locator(".alert", has_text="Approved by controller"), "Withdraw")
    page.fill("#override [name=reason]", "the jump was true")
    press(dialog, "Review")
    expect(dialog.locator(".review")).to_contain_text("PU 20.70 → 23.00")
    press(dialog, "Confirm")
    expect(panel).to_contain_text("Withdrawn by controller: the jump was true")


def test_alerts_and_reasons_are_in_portuguese_while_the_rows_stay_in_english(page, desk):
    desk.publish(position(NOW, "F1", "LTN-2030-01-01", 1.0), position(NOW, "F1", MARKUP, 1.0))
    page.goto(desk.url)
    page.click("#language")
    reason = f"não há cadastro nem cotação de {MARKUP}"
    expect(page.locator("#alerts summary").first).to_contain_text("Sem preço")
    expect(page.locator("#alerts")).to_contain_text(f"{MARKUP} está sem preço: {reason}")
    expect(row_of(page, MARKUP)).to_contain_text(reason)
    expect(row_of(page, "LTN-2032-01-01")).to_contain_text("Taxa do próprio ativo")
    row_of(page, MARKUP).click()
    expect(page.locator("#panel")).to_contain_text(reason)
    press(page.locator("#panel"), "Preço manual")
    expect(page.locator("#sign-in")).to_contain_text("iniciado sem --writers")
    assert desk.price(MARKUP)["reason"].startswith("no terms for")


def test_the_clock_keeps_up_with_the_marks_and_with_the_wall(page, desk, monkeypatch):
    monkeypatch.setattr(published_book, "_STATUS_SECONDS", 600)
    page.goto(desk.url)
    expect(page.locator("#day")).to_have_text("2026-02-06 10:00:00")
    desk.publish(quote("2026-02-06 10:07:09", "AAAA3", "price", 1240))
    expect(page.locator("#day")).to_have_text("2026-02-06 10:07:09")
    page.clock.set_fixed_time(moment("2026-02-06 11:22:33"))
    expect(page.locator("#day")).to_have_text("2026-02-06 11:22:33")


def test_a_phone_finds_what_is_held_by_its_issuer_and_never_scrolls_sideways(page, demo):
    def overflows():
        boxes = "html, #marks .body, #funds .body, #alerts .body, #panel .body"
        widths = "all => all.filter(x => x.scrollWidth > x.clientWidth).map(x => x.parentNode.id)"
        return page.locator(boxes).evaluate_all(widths)

    terms = UnlistedShare(method="cost", issuer="Saneamento São João")
    demo.publish(instrument("STAKE-1", terms), position(NOW, "F9", "STAKE-1", 2.0))
    demo.publish(Override(moment(NOW), "STAKE-1", "price", 5.0, "desk", "why", day("2026-02-06")))
    until(demo.is_idle)
    priced = {each["instrument"] for each in demo.get("/api/marks")}
    held = {x["instrument"] for x in demo.get("/api/holdings")["holdings"] if x["quantity"]}
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(demo.url)
    page.check("#held")
    assert len(held & priced) < len(priced)
    expect(page.locator("#shown")).to_have_text(f"{len(held & priced)} of {len(priced)}")
    page.fill("#search", "sao joao")
    expect(names_in(page)).to_have_text(["STAKE-1"])
    names_in(page).click()
    expect(page.locator("#panel")).to_contain_text("Saneamento São João")
    expect(page.locator("#day-prices canvas")).to_be_visible()
    assert overflows() == []
    page.click("#dismiss")
    page.click("#to-close")
    page.locator("#panel tr", has_text="FIXED INCOME").first.click()
    expect(page.locator("#panel tr", has_text="LTN").first).to_be_visible()
    assert overflows() == []
