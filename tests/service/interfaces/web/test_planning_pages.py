"""Planning an operation and following it, in Chromium, on a simulated plant."""

import re
import threading

from playwright.sync_api import expect

from surgewise.model.core.stopping import stop_if_asked
from surgewise.service.runtime import service
from tests.service.interfaces.web.browsing import check_closure, expect_no_safe, press
from tests.service.interfaces.web.hosted import MARKUP, until

KEEP_EVERY_ANSWER = """() => {
    const answer = document.getElementById("answer");
    window.said = [];
    new MutationObserver(() => said.push(answer.textContent))
        .observe(answer, { subtree: true, childList: true, characterData: true });
}"""


def test_a_pump_is_planned_for_and_the_steps_are_edited_saved_and_checked(pumped, visit):
    page = visit(pumped, "/what-if?subject=P1")
    page.get_by_label("What happens").select_option(label="Stop")
    press(page, "Plan")
    expect(page.locator("#answer .answer")).to_contain_text("SAFEP1: Stop")
    steps = ["Close DV1 over 60 s.", "Stop P1. It runs down in 10 s."]
    expect(page.locator("#answer td.wide")).to_have_text(steps)
    expect(page.locator("#envelope .legend")).to_be_visible()

    press(page, "Edit or save these steps")
    expect_no_safe(page)
    page.get_by_label("Starts at (s)").last.fill("75")
    page.get_by_label("Name", exact=True).fill(MARKUP)
    press(page, "Save")
    expect(page.locator("#saved-by")).to_contain_text("Saved by")

    page.goto(f"{pumped.url}/what-if")
    press(page, "Own and saved steps")
    page.get_by_label("Saved plans").select_option(label=MARKUP)
    press(page, "Check")
    expect(page.locator("#answer .answer")).to_contain_text(f"SAFE{MARKUP}")
    expect(page.locator("#answer td.number")).to_have_text(["0:00", "1:15"])
    assert page.locator("img").count() == 0


def test_a_question_from_another_state_is_marked_and_cannot_be_taken_up(pumped, visit):
    page = visit(pumped, "/what-if?subject=P2")
    page.get_by_text("From another state").click()
    press(page, "Add a change")
    page.get_by_role("combobox", name="Element").last.select_option("P2")
    press(page, "Add a change")
    page.get_by_role("combobox", name="Element").last.select_option("SUMP")
    feet = round(pumped.service.site.network.elements["SUMP"].level / 0.3048 + 1)
    page.get_by_label("Value (ft)").fill(str(feet))
    page.get_by_label("What happens").select_option(label="Start")
    press(page, "Plan")
    expect(page.locator("#answer .not-live")).to_contain_text(f"P2.running=false, SUMP.level={feet} ft")
    expect(page.locator("#answer td.wide").first).to_contain_text("Start P2")
    expect(page.get_by_role("button", name="Take up this plan")).to_have_count(0)

    press(page, "Back to the live state")
    press(page, "Plan")
    expect(page.locator("#refusal")).to_have_text("P2 is running already.")


def test_an_operation_is_followed_everywhere_through_a_departure_and_a_restart(short, visit):
    page, elsewhere = visit(short, "/what-if", "operator"), visit(short, "/log")
    check_closure(page, 30)
    press(page, "Take up this plan")
    shown = elsewhere.locator("#operation")
    expect(shown).to_contain_text(re.compile(r"ON PLANClose V1.*Now Close V1 over 30\ss.*Target100 %"))
    expect(shown.get_by_role("row", name="PT-300").first).to_contain_text(re.compile(r"to 80\.0\sm$"))

    # The valve sets out as planned, and sticks at 60 %.
    short.post("/simulation", {"action": "move", "target": "V1", "to": 0.6, "over": 12})
    expect(shown.get_by_role("timer")).to_contain_text(re.compile(r"Ends in0:[12]\d"))
    expect(shown).to_contain_text(re.compile(r"OFF PLAN.*V1 was 60\s% open, where the plan had"))
    short.restart()
    page.reload()
    way_on = page.locator("#operation .way-on td.wide")
    expect(way_on).to_contain_text("Close V1 over")
    press(page, "Take up the way on")
    expect(shown).to_contain_text("ON PLANClose V1")

    (step,) = short.get("/operation")["operation"]["steps"]
    short.post("/simulation", {"action": "move", "target": "V1", "to": 0, "over": step["over"]})
    expect(shown).to_contain_text(re.compile(r"ENDED.*Carried out as planned\.The peak was"))
    peak = float(re.search(r"peak was ([\d.]+)", shown.inner_text())[1])
    assert 55 < peak < 80, "above the static 50 m, and within the limit"
    press(page, "Put away")
    expect(shown).to_be_hidden()
    elsewhere.reload()
    expect(elsewhere.locator("main")).to_contain_text("The plant departed from the plan.")


def test_a_fresh_answer_shows_at_once_with_when_its_limit_breaks(gravity, visit):
    page = visit(gravity, "/what-if", "operator")
    expect(page.locator("#check")).to_be_enabled()
    page.evaluate(KEEP_EVERY_ANSWER)
    # Time enough for the page to be drawn again while it waits for each reply.
    page.route("**/jobs/*", lambda route: (page.wait_for_timeout(400), route.continue_()))
    expect(check_closure(page, 1)).to_contain_text(re.compile(r"UNSAFE.*first broken after 0\.\d\ss"))
    assert next(each for each in page.evaluate("said") if "V1 to 0" in each).startswith("UNSAFE")
    page.unroute_all(behavior="ignoreErrors")

    page.get_by_label("View").select_option("pressure")
    expect(page.locator("#history .legend")).to_contain_text("Limit first broken")
    page.get_by_role("button", name="Limit first broken").click()
    wave = "Math.max(...document.getElementById('envelope').data.at(-1).y)"
    until(lambda: page.evaluate(wave) >= 80)
    expect(page.locator("#time-shown")).to_have_text(re.compile(r"(0\.[3-9]|1\.0) s"))

    page.get_by_label("Place").select_option("MAIN")
    page.get_by_label("Chainage").fill("0.4")
    page.get_by_label("Chainage").blur()
    expect(page.locator("#no-history")).to_have_text("0+400 is not in MAIN, which runs from 0+000 to 0+150.")
    expect(page.locator("#history .legend")).to_have_count(0)


def test_an_answer_that_the_service_has_lost_says_so_and_is_not_asked_for_again(gravity, visit):
    page = visit(gravity, "/what-if", "operator")
    expect(check_closure(page, 30).locator(".verdict")).to_have_text("SAFE")
    gravity.service.jobs.known.clear()
    expect(page.locator("#answer")).to_contain_text("no longer has this answer")
    expect_no_safe(page)
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    until(lambda: page.evaluate("1") and len(asked) >= 3)
    assert [url for url in asked if "/jobs/" in url] == []


def test_work_stops_when_its_caller_leaves_the_page(gravity, visit, monkeypatch):
    ends = threading.Event()

    def endless(*_):
        while not ends.wait(0.02):
            stop_if_asked()

    monkeypatch.setattr(service, "what_if", endless)
    page = visit(gravity, "/what-if", "operator")
    try:
        check_closure(page, 30)
        expect(page.locator("#progress")).to_contain_text("Working")
        (job,) = gravity.get("/state")["jobs"]
        page.goto(f"{gravity.url}/log")
        until(lambda: gravity.get(f"/jobs/{job['id']}")["state"] == "cancelled")
    finally:
        ends.set()
