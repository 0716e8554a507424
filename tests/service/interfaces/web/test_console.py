"""The console in Chromium, on a simulated plant."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.service.interfaces.web.browsing import check_closure, expect_no_safe, press
from tests.service.interfaces.web.hosted import PASSWORD, until
from tests.service.interfaces.web.past import TRUE_FRICTION, steady_spells


def test_an_operator_logs_in_checks_a_closure_and_gets_the_safe_stroke(gravity, visit):
    least = f"{gravity.advisory('stroke:V1')['close_seconds']:g}"
    page = visit(gravity, "/")
    page.get_by_label("User name").fill("operator-1")
    page.get_by_label("Password").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text("The name or the password is wrong.")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator("[data-valve=V1] .big")).to_have_text(f"{least}s")

    expect(page.locator(".loading")).to_be_hidden()
    page.keyboard.press("2")
    said = rf"UNSAFEV1 to 0 % over 1 sClose V1 over at least {least}\ss"
    with page.expect_response("**/envelope?*") as envelope:
        expect(check_closure(page, 1)).to_contain_text(re.compile(said))
    expect(page.locator(".stroke li")).to_have_text([f"Shut in {least} s"])
    expect(page.locator("#envelope .legend")).to_contain_text("Beyond the limit")
    wave = "document.getElementById('envelope').data.at(-1).y"
    at_rest = page.evaluate(f"Math.max(...{wave})")
    # The pressure is near its highest as the valve shuts, and swings both ways after that.
    times = envelope.value.json()["wave"]["times"]
    shutting = min(times, key=lambda time: abs(time - 0.9))
    page.get_by_label("Time", exact=True).fill(str(times.index(shutting)))
    expect(page.locator("#time-shown")).to_have_text(re.compile(r"(0\.[89]|1\.0) s"))
    until(lambda: page.evaluate(f"Math.max(...{wave})") > at_rest + 30)
    expect(page.locator("#history .legend")).to_contain_text("Upper limit")
    page.get_by_label("Route").select_option(label="UPPER to BRANCH_END")
    until(lambda: page.evaluate("document.getElementById('envelope').data.at(-1).x.at(-1)") == 0.05)
    page.get_by_label("Place").select_option("V1")
    expect(page.locator("#history")).to_contain_text("Opening (%)")

    expect(check_closure(page, least).locator(".verdict")).to_have_text("SAFE")
    page.get_by_label("Over (s)").fill("1")
    expect_no_safe(page)


@pytest.mark.parametrize(
    ("path", "role", "script"),
    [("/", None, "pages/login"), ("/", None, "lib/start")]
    + [(f"/{name}", "engineer", f"pages/{name}") for name in ("what-if", "log", "calibration", "simulation")],
)
def test_no_form_takes_input_until_its_script_has_run(gravity, visit, path, role, script):
    held = []
    page = visit(gravity, path, role, [(f"**/{script}.js", lambda route: held.append(route))])
    expect(page.locator(".loading")).to_be_visible()
    until(lambda: page.evaluate("document.readyState") != "loading" and held)
    fields = page.locator("form :is(input, select, button)")
    assert fields.count() > 0
    assert fields.filter(visible=True).count() == 0
    assert (
        fields.evaluate_all("(all) => all.filter((each) => (each.focus(), each.matches(':focus'))).length")
        == 0
    )

    held[0].continue_()
    expect(fields.first).to_be_visible()
    expect(page.locator(".loading")).to_be_hidden()
    if not role:
        expect(page.get_by_label("User name")).to_be_focused()


def test_the_browser_itself_may_send_no_form(gravity, visit):
    page = visit(gravity, "/")
    page.get_by_label("Password").fill(PASSWORD)
    page.evaluate("Object.assign(document.forms.login, { method: 'get' }).submit()")
    until(lambda: page.evaluate("1") and visit.faults)
    assert "form-action" in visit.faults.pop()
    assert page.url == f"{gravity.url}/"


def test_a_page_whose_script_was_lost_loads_itself_again(gravity, visit):
    replies = iter(["abort"])
    lose_once = ("**/pages/now.js", lambda route: getattr(route, next(replies, "continue_"))())
    page = visit(gravity, "/", "viewer", [lose_once])
    expect(page.locator("[data-valve=V1]")).to_be_visible()
    assert "now.js" in str(visit.faults.pop())


def test_an_engineer_sweeps_and_reads_the_result_and_the_report(gravity, visit):
    page = visit(gravity, "/sweeps", "engineer")
    with page.expect_response(lambda reply: reply.request.method == "POST") as started:
        press(page, "Sweep now")
    key = gravity.finished(started.value)["result"]["id"]
    cases = [case for case in gravity.get(f"/sweeps/{key}")["cases"] if "margin" in case]
    expect(page.locator("#which")).to_have_value(str(key))
    expect(page.locator("#cases tbody .verdict")).to_have_text([case["verdict"].upper() for case in cases])
    # Michaud's 2LV/gT on 50 m, against 80 m: 98 m for the site's closure in 1 s, and 7 m for S1's in 15 s.
    expect(page.locator("#case h2")).to_contain_text("site")
    expect(page.locator("#case .verdict")).to_have_text("UNSAFE")
    expect(page.locator("#cases tr", has_text="in 15").first.locator(".verdict")).to_have_text("SAFE")
    expect(page.locator("#operations tbody tr").first).to_contain_text("Move V1 more slowly")
    expect(page.locator("#cases tbody tr").first).to_contain_text(f"{cases[0]['pressure_max']:.1f} m")
    for case, row in ((cases[1], 1), (cases[-1], -1)):
        page.locator("#cases button").nth(row).click()
        expect(page.locator("#case h2")).to_contain_text(case["code"])
        expect(page.locator("#envelope")).to_contain_text(f"{round(case['pressure_max'], 1):g} m")
        expect(page.locator("#history .scatterlayer path.js-line").first).to_be_attached()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert f"{cases[0]['id']},site" in download.value.path().read_text("utf-8")
    page.get_by_label("Find a case").fill("s1 live")
    expect(page.locator("#cases tbody tr")).to_have_count(sum(c["id"].startswith("live:S1") for c in cases))
    expect(page.locator("#trend .legendtext")).to_have_count(1)

    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    expect(opened.value.locator(".js-plotly-plot .main-svg").first).to_be_visible()
    opened.value.close()

    sweep = gravity.get(f"/sweeps/{key}")
    sweep |= {"compared_with": sweep["started"], "outdated": "The calibration has changed."}
    sweep |= {
        "recommendations": [],
        "states": {"design": []},
        "cases": [cases[0] | {"state": "2026-01-15T08:00:00+00:00", "trend": None}],
    }
    page.route(f"**/sweeps/{key}?*", lambda route: route.fulfill(json=sweep))
    page.reload()
    expect(page.locator("#cases")).to_contain_text("2026-01-15 09:00")
    expect(page.locator("#summary")).to_contain_text("leaves out the live state")
    expect(page.locator("#summary")).to_contain_text("The calibration has changed.")
    expect(page.locator("#cases .verdict")).to_have_class(re.compile("past"))
    expect(page.locator("#changes")).to_contain_text("cannot tell what has changed")


def test_an_engineer_calibrates_accepts_and_rolls_back(gravity, visit):
    page = visit(gravity, "/calibration", "engineer")
    page.on("dialog", lambda dialog: dialog.accept())
    end = datetime.now(gravity.service.site.timezone) - timedelta(hours=12)
    page.get_by_label("Until").fill(f"{end:%Y-%m-%dT%H:%M}")
    press(page, "Calibrate from history")
    expect(page.locator("#proposal")).to_contain_text("surgewise.db")
    fitted = page.get_by_role("row", name="MAIN.darcy_f").locator("strong")
    assert float(fitted.inner_text()) == pytest.approx(TRUE_FRICTION, rel=0.05)
    expect(page.locator("#fit .legend")).to_contain_text("Measured")

    # The page may show a stored decision before the reply, which waits for the model to change.
    with page.expect_response(re.compile("/accept")):
        press(page, "Accept")
    expect(page.locator("#proposal")).to_contain_text(re.compile("in force.*Decided byengineer-1"))
    assert gravity.service.basis.calibrated.network.elements["MAIN"].friction_coefficient > 0.022
    with page.expect_response(re.compile("/roll-back")):
        press(page, "Roll back")
    expect(page.locator("#in-force")).to_have_text("Advice uses the site file's own values.")
    assert gravity.service.basis.calibrated.id is None

    page.get_by_label("historian's export").set_input_files(
        {"name": "一月.csv", "mimeType": "text/csv", "buffer": export_of(gravity.service.site)}
    )
    press(page, "Calibrate from the file")
    expect(page.locator("#proposal")).to_contain_text("一月.csv")


def export_of(site):
    rows = [["time", *(tag.name for tag in site.tags)]]
    rows += [[datetime.fromtimestamp(at, UTC), *values.values()] for at, values in steady_spells(site, 1.7e9)]
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def test_a_move_ends_a_what_if_and_a_stopped_plant_leaves_only_unknown(gravity, visit):
    asking = visit(gravity, "/what-if", "operator")
    now, controls = visit(gravity, "/"), visit(gravity, "/simulation")

    def move_to(percent):
        controls.get_by_label("To opening (%)").fill(str(percent))
        controls.get_by_label("Over (s)").fill("6")
        press(controls, "Move")

    try:
        # A closure in 2 s is safe from a tenth open, and not from wide open.
        move_to(10)
        expect(controls.locator("#opening")).to_have_text("10 % open")
        until(lambda: gravity.advisory("close-v1")["verdict"] == "safe")
        expect(check_closure(asking, 2).locator(".verdict")).to_have_text("SAFE")
        move_to(100)
        expect(asking.locator("#answer .answer")).to_contain_text(
            re.compile("UNKNOWN.*The plant or its data has changed")
        )
        expect(asking.locator("#plots")).to_be_hidden()
        expect_no_safe(asking)

        press(controls, "Cut the data link")
        expect(now.locator("#data")).to_have_text("5 of 5 tags bad")
        expect(now.locator("#cards .verdict")).to_have_text(["UNKNOWN", "UNKNOWN"])
        expect(now.locator("#profile")).not_to_contain_text("Grade line")
        expect_no_safe(now)
        assert gravity.send("GET", "/readyz").status_code == 503
    finally:
        gravity.post("/simulation", {"action": "reset"})
        gravity.post("/simulation", {"action": "connect"})
    expect(now.locator("[data-valve=V1] .verdict")).to_have_text("SAFE")
    expect_no_safe(asking)


@pytest.mark.parametrize("reply", [None, '{"time": "20', "{}"], ids=["silence", "cut short", "nonsense"])
def test_a_lost_connection_blanks_the_page_until_it_is_back(gravity, visit, reply):
    page = visit(gravity, "/", "viewer")
    expect(page.locator("#cards .verdict.safe").first).to_be_visible()
    page.locator("#view").focus()
    page.evaluate("addEventListener('error', (event) => event.preventDefault())")
    page.route("**/api/v1/state?*", lambda route: route.fulfill(body=reply) if reply else route.abort())
    # The second request shows that the page has dealt with the first reply.
    for _ in range(2):
        page.wait_for_event("request", lambda request: "/state?" in request.url)
    page.evaluate("() => { const real = Date.now; Date.now = () => real() + 6000 }")
    expect(page.get_by_text("No connection to surgewise")).to_be_visible()
    expect(page).to_have_title(re.compile("^⚠ No connection"))
    expect_no_safe(page)
    page.unroute_all(behavior="ignoreErrors")
    expect(page.locator("#cards .verdict.safe").first).to_be_visible()
    expect(page.locator("#view")).to_be_focused()


def test_the_page_itself_ends_advice_that_has_expired(gravity, visit):
    page = visit(gravity, "/", "viewer")
    expect(page.locator("[data-valve=V1] .verdict")).to_have_text("SAFE")
    state = gravity.settle().get("/state")
    state["advisories"] = [each | {"expires_at": state["time"]} for each in state["advisories"]]
    page.route("**/api/v1/state?*", lambda route: route.fulfill(json=state))
    expect(page.locator("[data-valve=V1]")).to_contain_text("UNKNOWNThis advice has expired.")
    expect_no_safe(page)


def test_live_advice_is_listed_above_the_sweeps_standing_risks(gravity, visit):
    state = gravity.get("/state")
    live = next(each for each in state["advisories"] if each["kind"] == "check")
    live |= {"verdict": "caution", "expires_at": "2999-01-01T00:00:00+00:00"}
    risk = live | {"kind": "risk", "subject": "risk:S1:V1", "verdict": "unsafe"}
    state |= {"advisories": [risk, live], "doubts": []}
    page = visit(gravity, "/", "viewer", [("**/api/v1/state?*", lambda route: route.fulfill(json=state))])
    expect(page.locator("#open .verdict")).to_have_text(["CAUTION", "UNSAFE"])


@pytest.mark.parametrize(("path", "place"), [("/", "#open"), ("/advisories", "#current")])
def test_risks_that_call_for_the_same_share_a_row_and_an_acknowledgement(gravity, visit, path, place):
    state, acknowledged = gravity.get("/state"), []
    like = state["advisories"][0] | {"expires_at": "2999-01-01T00:00:00+00:00", "acknowledged": None}
    like |= {"kind": "risk", "verdict": "unsafe", "comments": [], "waiting": False}
    advice = ["Run one pump. It boils.", "Close V1 more slowly. It bursts.", "Run one pump. It runs dry."]
    risks = [
        like | {"id": key, "subject": f"risk:{key}", "title": f"Case {key}", "advice": f"UNSAFE. {each}"}
        for key, each in enumerate(advice, 1)
    ]

    def acknowledge(route):
        acknowledged.append(route.request.url.split("/")[-2])
        route.fulfill(json={})

    routes = [
        ("**/api/v1/state?*", lambda route: route.fulfill(json=state | {"advisories": risks, "doubts": []})),
        ("**/acknowledge?*", acknowledge),
    ]
    page = visit(gravity, path, "operator", routes)
    expect(page.locator(f"{place} p.subject")).to_have_text(["Case 1", "Case 2"])
    page.locator(f"{place} button", has_text="Acknowledge").first.click()
    expect(page.locator("#acknowledging li")).to_have_text(["Case 3 It runs dry."])
    page.locator("#acknowledging .primary").click()
    expect(page.locator("#acknowledging")).to_be_hidden()
    assert acknowledged == ["1", "3"]


def test_a_viewer_reads_chinese_in_the_sites_time_zone_and_is_offered_no_action(gravity, visit):
    page = visit(gravity, "/", "viewer")
    press(page, "中文")
    expect(page.locator("#open")).to_contain_text(re.compile("不安全.*处压力达到.*未确认"))
    expect(page.locator("#cards")).to_contain_text("关阀时间不少于")
    expect(page.locator("#clock")).to_contain_text(re.compile(r"UTC\+[12]$"))
    expect(page.locator("#open button, #cards .button")).to_have_count(0)
    press(page, "退出")
    expect(page.get_by_label("用户名")).to_be_visible()


def test_what_if_the_pumps_trip_now_in_us_units(pumped, visit):
    page = visit(pumped, "/")
    expect(page.locator("#cards")).to_contain_text("2 of 2 running")
    metres = pumped.get("/state")["tags"]["PT-200"]["value"]
    psi = page.locator("#schematic [title=PT-200]").inner_text()
    assert float(psi.removesuffix(" psi")) == pytest.approx(1.42 * metres, abs=1)
    page.get_by_role("link", name="What if it trips now?").click()
    expect(page.locator("#answer .verdict")).to_have_text(pumped.advisory("power-failure")["verdict"].upper())
    expect(page.locator("#envelope")).to_contain_text("Elevation and head (ft)")
