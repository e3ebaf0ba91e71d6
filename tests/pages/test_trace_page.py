"""A trace's page, in Chromium."""

import io

import pytest
from PIL import Image

import rig
from pages.traces import HOSTILE, HOSTILE_SHOWN, RELEASED, blocked, event, frame, line, page_of, streaming
from shell import cli
from v4l2_mock.pages.trace_page import trace_page

SELECTED = "[aria-selected=true]"
FRAMES, ERRORS = (f"[aria-label='video0 {lane}']" for lane in ("frames", "errors"))


def released_page():
    return trace_page(io.BytesIO(RELEASED.read_bytes()), "trace.jsonl")


def calls(browser):
    return [text.partition("(")[0] for text in browser.texts(".rows .text")]


def selected_time(browser):
    return float(browser.text(f"{SELECTED} .time"))


def view(browser):
    start, _, end, _ = browser.text(".range").split()
    return float(start), float(end)


def colours_in(browser, selector):
    pixels = "it.getContext('2d').getImageData(0, 0, it.width, it.height).data"
    (colours,) = browser.each(selector, f"[...new Set(new Uint32Array({pixels}.buffer))]")
    return {f"#{colour.to_bytes(4, 'little')[:3].hex()}" for colour in colours}


def theme_colour(browser, name):
    return browser.evaluate(f"getComputedStyle(document.body).getPropertyValue('--{name}')")


def test_a_released_trace_has_lanes_for_each_node_and_opens_at_its_error(browser):
    browser.open(released_page())
    assert browser.texts(".node-title strong") == ["video0", "video1", "video2", "video3", "v4l-subdev0", "media0"]
    lanes = set(browser.each("canvas", "it.ariaLabel"))
    assert {"video0 signal", "video0 errors", "video0 rules", "video1 stream", "video1 frames"} <= lanes
    assert browser.text("h2") == "video0: G_INPUT failed with EIO"
    assert browser.text(f"{SELECTED} .rule") == "G_INPUT:error=EIO"


def test_the_cause_of_a_real_programs_error_is_the_headline(browser, tmp_path):
    program = [rig.need("yavta"), "-c20", "/dev/video0"]
    cli("run", "--trace", tmp_path / "t.jsonl", "--fault", "REQBUFS:unplug", "--", *program, check=False)
    browser.open(cli("report", tmp_path / "t.jsonl").stdout)
    assert browser.text("h2") == "video0: QUERYBUF failed with ENODEV"
    assert browser.text(".why") == "Cause: the device had been unplugged"
    assert "REQBUFS:unplug" in browser.texts(".incidents .rule")


def test_a_hang_and_its_cause_are_the_headline(browser):
    browser.open(page_of([*streaming(100), line(1, "S_CTRL", errno="EIO"), blocked(2, 1), blocked(6, 5)]))
    assert browser.text("h2") == "video0: app[7] was blocked in DQBUF for 5.0 s, and never got an answer"
    assert browser.text(".why") == "Cause: no signal"
    assert selected_time(browser) == 6


def test_routine_failures_leave_a_trace_without_errors(browser):
    browser.open(page_of([line(0, "ENUM_FMT", errno="EINVAL"), line(0, "DQBUF", errno="EAGAIN")]))
    assert browser.text("h2").startswith("No errors") and browser.texts(ERRORS) == []
    browser.choose("[aria-label=Show]", "Every errno")
    assert calls(browser) == ["ENUM_FMT", "DQBUF"]


def test_an_empty_trace_says_so(browser):
    browser.open(page_of([]))
    assert browser.text("h2") == "The trace is empty"


def test_the_filters_combine(browser):
    browser.open(released_page())
    browser.fill("input", "_input")
    assert calls(browser) == ["S_INPUT", "S_INPUT", "G_INPUT"]
    browser.fill("input", "_input -eio")
    browser.choose("[aria-label=Show]", "Errors")
    assert (calls(browser), browser.text(".count")) == (["S_INPUT"], "1 of 47 lines")
    browser.choose("[aria-label=Node]", "video1")
    assert browser.text(".rows") == "No line matches."


def test_a_click_on_the_timeline_leads_to_the_call_there_even_if_a_filter_hid_it(browser):
    browser.open(page_of(streaming(1001)))
    browser.fill("input", "STREAMON")
    browser.click(FRAMES, 0.5)
    assert selected_time(browser) == pytest.approx(5, abs=0.02)
    assert browser.each("input", "it.value") == [""]


def test_a_click_near_an_error_finds_it_among_other_calls(browser):
    lines = streaming(1001)
    lines.insert(503, line(5, "S_CTRL", errno="EIO"))
    browser.open(page_of(lines))
    browser.click(FRAMES, 0.1)
    browser.click(ERRORS, 0.503)
    assert browser.text(".detail > code").startswith("S_CTRL")


def test_the_timeline_zooms_by_drag_wheel_button_and_key(browser):
    browser.open(page_of(streaming(1001)))
    whole = view(browser)
    browser.drag(browser.point_in(FRAMES, 0.5), browser.point_in(FRAMES, 0.75))
    assert view(browser) == pytest.approx((5, 7.55), abs=0.03)
    browser.click(FRAMES, 0.4)
    assert selected_time(browser) == pytest.approx(6.02, abs=0.03)
    browser.click("[title='Show all']")
    assert view(browser) == whole
    browser.mouse("mouseWheel", browser.point_in(FRAMES), deltaX=0, deltaY=-200, modifiers=2)
    assert view(browser) == pytest.approx((2.45, 7.55), abs=0.03)
    browser.each(".chart", "it.focus()")
    browser.press("ArrowRight")
    assert view(browser) == pytest.approx((3.72, 8.82), abs=0.03)
    browser.press("-", "-")
    assert view(browser) == whole


def test_flagged_frames_and_gaps_are_painted_in_either_scheme(browser):
    browser.open(page_of([*streaming(50), frame(0.6, 60), frame(0.7, 61, flags=0x40)]))
    assert browser.texts(".rows .badge") == ["10 lost before", "flagged"]
    backgrounds = []
    for scheme in ("light", "dark"):
        browser.set_scheme(scheme)
        browser.settle()
        assert {theme_colour(browser, name) for name in ("good", "warning", "bad")} <= colours_in(browser, FRAMES)
        backgrounds.append(Image.open(io.BytesIO(browser.screenshot())).convert("L").getpixel((2, 2)))
    assert backgrounds[0] > 200 and backgrounds[1] < 50


def test_the_keyboard_leads_from_an_incident_through_the_table(browser):
    browser.open(released_page())
    browser.press("Tab", "Enter")
    assert browser.text(".detail > code").startswith("G_CTRL")
    for key, call in [("ArrowDown", "DQEVENT"), ("n", "QUERY_DV"), ("End", "close"), ("p", "DQBUF"), ("Home", "open")]:
        browser.press(key)
        assert browser.text(f"{SELECTED} .text").startswith(call)


def test_a_narrow_window_needs_no_sideways_scrolling(browser):
    browser.open(page_of([*streaming(9), line(1, "S_FMT", errno="EIO", rules=["r" * 300])], "n" * 300), width=360)
    assert browser.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")
    assert browser.each(FRAMES, "it.clientWidth")[0] > 200
    assert browser.each(f"{SELECTED} .call", "[it.childNodes[1].data, it.scrollWidth <= it.clientWidth]") == [
        [" = EIO", True]
    ]


def test_without_scripts_there_is_a_summary(browser):
    browser.open(released_page(), scripts=False)
    shown = browser.evaluate("document.body.innerText")
    assert "G_INPUT failed with EIO" in shown and "video1: 14 calls, 1 frame, 1 flagged, 0 errors" in shown
    assert "MEDIA_IOC_DEVICE_INFO" in shown and browser.texts("canvas") == []


@pytest.mark.parametrize("scripts", [True, False])
def test_users_text_stays_text(browser, scripts):
    everywhere = {"process": HOSTILE, "node": HOSTILE, "rules": [HOSTILE]}
    lines = [
        line(0, "open", signal=HOSTILE, **everywhere),
        line(0, "QUERYCAP", answer={"card": HOSTILE}, **everywhere),
        line(1, HOSTILE, errno=HOSTILE, **everywhere),
        event(1, "plug", was=HOSTILE),
        blocked(3, 1, HOSTILE, HOSTILE, **everywhere),
    ]
    browser.open(page_of(lines, HOSTILE), scripts=scripts)
    assert browser.evaluate("[typeof hacked, document.images.length, document.scripts.length]") == ["undefined", 0, 2]
    assert (browser.text("h1"), browser.text(".why")) == (HOSTILE_SHOWN, f"Cause: {HOSTILE_SHOWN}")
    assert browser.evaluate("document.title").startswith(HOSTILE_SHOWN)
    if scripts:
        assert browser.text(f"{SELECTED} .rule") == browser.text(f"{SELECTED} .node") == HOSTILE_SHOWN
        browser.mouse("mouseMoved", browser.point_in("[aria-label$=signal]"))
        assert browser.text(".tip") == HOSTILE_SHOWN


def test_100_000_calls_are_all_reachable_and_make_few_elements(browser):
    lines = streaming(99_997)
    lines.insert(60_002, line(600, "S_CTRL", errno="EIO"))
    page = page_of(lines)
    assert len(page) < 2_000_000
    browser.open(page)
    assert (browser.text(".count"), selected_time(browser)) == ("100,000 of 100,000 lines", 600)
    browser.each(".scroller", "it.scrollTop = it.scrollHeight")
    browser.settle()
    assert browser.texts(".rows .time")[-1] == "999.960000"
    browser.click(FRAMES, 0.25)
    assert selected_time(browser) == pytest.approx(245, abs=2)
    assert browser.evaluate("document.querySelectorAll('*').length") < 500
    browser.fill("input", "sequence=77777")
    assert browser.texts(".rows .time") == ["777.770000"]
