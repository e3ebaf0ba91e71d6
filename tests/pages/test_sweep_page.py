"""A sweep's page, in Chromium."""

from pages.traces import HOSTILE, HOSTILE_SHOWN, RELEASED, as_bytes, line, streaming
from v4l2_mock.pages.sweep_page import sweep_page


def finding(rule, trace=None, **keys):
    return {
        "kind": "crash",
        "rule": rule,
        "detail": "SIGSEGV",
        "cause": "a cause",
        "stack": [],
        "cure": "",
        "reproduce": f"v4l2-mock run --fault {rule} -- app",
        "output": "10%\r20%\r\nlast words\n",
        "output_file": None,
        "trace_file": trace and str(trace),
    } | keys


def report(findings=(), **keys):
    return {
        "command": ["app", "a b"],
        "profiles": ["webcam"],
        "first_run": {"ending": "exit status 0", "status": 0, "frames": 20, "seconds": 1.5, "output": "hello"},
        "runs": 300,
        "orderly": 300 - len(findings),
        "recovered": 200,
        "gave_up": 100 - len(findings),
        "should_go_on": [],
        "notes": [],
        "not_reached": [],
        "findings": list(findings),
        "groups": [{"kind": "crash", "cause": "a cause", "findings": list(range(len(findings)))}] if findings else [],
        "known": [],
        "error": None,
    } | keys


def test_a_sweep_with_no_finding_says_so(browser):
    browser.open(sweep_page(report()))
    assert (browser.text("h1"), browser.text("h2")) == ("app 'a b'", "No findings")
    assert browser.text("summary") == "First run: exit status 0, after 20 frames in 1.5 s"


def test_a_command_that_could_not_be_swept_shows_why_and_its_output(browser):
    browser.open(sweep_page(report(error="it opened no device")))
    assert (browser.text("h2"), browser.text(".why")) == ("The command could not be swept", "it opened no device")
    assert "hello" in browser.evaluate("document.body.innerText")


def test_a_lone_finding_is_open_with_its_command_output_and_trace(browser):
    browser.open(sweep_page(report([finding("G_INPUT:error=EIO", RELEASED)])))
    assert browser.text("#finding-1 > summary") == "crash G_INPUT:error=EIO SIGSEGV"
    assert browser.text(".command") == "v4l2-mock run --fault G_INPUT:error=EIO -- app"
    assert browser.text("#finding-1 .output") == "10%\n20%\nlast words\n"
    browser.fill("input", "ENOLINK")
    assert browser.text(".count") == "1 of 47 lines"


def test_a_link_to_a_group_opens_its_first_finding_and_each_trace_has_its_own_filter(browser):
    groups = [{"kind": "crash", "cause": "one", "findings": [0]}, {"kind": "hang", "cause": "two", "findings": [2, 1]}]
    groups.append({"kind": "spin", "cause": "three", "findings": [3]})
    browser.open(sweep_page(report([finding(rule, RELEASED) for rule in "abcd"], groups=groups)))
    assert browser.texts(".group summary > .rule") == ["a", "c", "d"]
    browser.click(".causes li:nth-child(2) a")
    assert browser.each("details[open]", "it.id") == ["finding-3"]
    browser.click("#finding-1 > summary")
    browser.fill("#finding-1 input", "ENOLINK")
    assert browser.texts(".count") == ["1 of 47 lines", "47 of 47 lines"]


def test_a_cause_has_one_card_with_its_stack_and_cure_and_names_its_other_rules(browser):
    findings = [finding(rule, stack=["save (app.c:3)", "main (app.c:9)"], cure="Unmap first.") for rule in "abc"]
    browser.open(sweep_page(report(findings)))
    assert browser.texts(".group > .card > summary > .rule") == ["a"] and browser.texts("li > .rule") == ["b", "c"]
    assert (browser.text(".stack"), browser.text(".cure")) == ("save (app.c:3)\nmain (app.c:9)", "Unmap first.")


def test_what_was_not_judged_and_where_the_program_gave_up_needlessly_are_shown(browser):
    browser.open(sweep_page(report(notes=["No picture was checked."], should_go_on=[finding("poll:error=EINTR")])))
    assert "200 recovered, 100 gave up" in browser.text(".totals")
    assert (browser.text(".notice"), browser.text("li > .rule")) == ("No picture was checked.", "poll:error=EINTR")


def each_its_own(count):
    return [{"kind": "crash", "cause": str(place), "findings": [place]} for place in range(count)]


def test_known_findings_and_rules_that_never_fired_are_listed(browser):
    browser.open(sweep_page(report(known=[finding("old", RELEASED)], not_reached=["mmap:error=ENOMEM"])))
    assert browser.texts(".verdict h2")[0] == "No new findings"
    assert browser.text(".known summary > .rule") == "old"
    assert "mmap:error=ENOMEM" in browser.texts("li > .rule")


def test_a_trace_that_is_missing_or_bad_costs_only_itself(browser, tmp_path):
    (tmp_path / "bad").write_text("hello\n")
    findings = [finding("a"), finding("b", tmp_path / "gone"), finding("c", tmp_path / "bad")]
    browser.open(sweep_page(report(findings, groups=each_its_own(3))))
    none, gone, bad = browser.texts(".group .card > div > :last-child")
    assert none == "No trace was kept." and "No such file" in gone and "line 1" in bad


def test_users_text_stays_text(browser, tmp_path):
    (trace := tmp_path / "<img src=x>\udc80.jsonl").write_bytes(as_bytes([line(0, "open", process=HOSTILE)]))
    texts = dict.fromkeys(("kind", "detail", "reproduce", "output", "output_file", "cause", "cure"), HOSTILE) | {
        "stack": [HOSTILE]
    }
    hostile = report(
        [finding(HOSTILE, trace, **texts)],
        command=[HOSTILE],
        profiles=[HOSTILE],
        first_run=report()["first_run"] | {"ending": HOSTILE, "output": HOSTILE},
        groups=[{"kind": HOSTILE, "cause": HOSTILE, "findings": [0]}],
        known=[finding(HOSTILE, **texts)],
        should_go_on=[finding(HOSTILE, **texts)],
        notes=[HOSTILE],
        not_reached=[HOSTILE],
        error=HOSTILE,
    )
    browser.open(sweep_page(hostile))
    assert browser.evaluate("[typeof hacked, document.images.length, document.scripts.length]") == ["undefined", 0, 2]
    assert set(browser.texts(".command, .output, .kind, .rule, .why, .stack, .cure")) == {HOSTILE_SHOWN}
    assert browser.text(".rows .caller") == f"{HOSTILE_SHOWN}[7]"


def test_200_long_traces_are_cut_around_their_faults_and_unpacked_only_when_opened(browser, tmp_path):
    lines = streaming(2000)
    lines.insert(702, line(7, "QBUF", errno="EIO", rules=["QBUF:error=EIO"]))
    (trace := tmp_path / "trace.jsonl").write_bytes(as_bytes(lines))
    page = sweep_page(report([finding(f"rule-{number}", trace) for number in range(200)], groups=each_its_own(200)))
    assert len(page) < 4_000_000
    browser.open(page)
    assert browser.texts("canvas") == []
    browser.click("#finding-200 > summary")
    assert "cut to 1,000 of its 2,003 lines" in browser.text("#finding-200 .notice")
    assert browser.text("#finding-200 .verdict > .totals").startswith("2,003 calls, 2,000 frames and 1 error")
    assert browser.text("[aria-selected=true] .rule") == "QBUF:error=EIO"
    assert browser.text("[aria-selected=true] .badge") == "369 lines left out before"
