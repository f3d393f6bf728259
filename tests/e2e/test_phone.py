"""The page in Chromium, at a phone's size. MIEVLOG_PICTURES may name a folder for screenshots of each screen."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path

from browser import SIDEWAYS, UPRIGHT, Browser
from support import BUILD, Case, read_until

MARKUP = "<img src=x onerror=document.title=1>"
LIVE = "!document.body.classList.contains('old')"
SMALL_PHONE = (360, 560)
# What does not fit: the page as a whole, text that is cut short, and text on other text.
MISFITS = """(() => {
  const main = document.querySelector('main');
  const texts = [...document.querySelectorAll('.label, .number, .unit, #grid > *, figcaption, nav > *')]
    .filter((text) => text.offsetWidth && text.textContent);
  const inner = (text) => { const box = text.getBoundingClientRect(), blank = box.height / 5;
    return {left: box.left + 1, right: box.right - 1, top: box.top + blank, bottom: box.bottom - blank}; };
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const boxes = texts.map(inner);
  if (main.scrollWidth > main.clientWidth || main.scrollHeight > main.clientHeight) return ['scrolls'];
  return texts.filter((text, i) => text.scrollWidth > text.clientWidth + 1 ||
                                   boxes.some((box, j) => i !== j && meet(box, boxes[i])))
    .map((text) => text.textContent);
})()"""


def figure(key: str, part: str = ".number") -> str:
    return f"document.querySelector('section:not([hidden]) [data-figure={key}] {part}')"


class Phone(Case):
    def setUp(self) -> None:
        super().setUp()
        if b"libmicrohttpd.so." not in (BUILD / "mievlog").read_bytes():
            self.lacks("libmicrohttpd-dev")
        self.need("chromium")
        self.browser = Browser()
        self.addCleanup(self.browser.close)

    def tearDown(self) -> None:
        self.assertEqual(self.browser.seen("Runtime.exceptionThrown"), [])
        urls = {event["request"]["url"] for event in self.browser.seen("Network.requestWillBeSent")}
        self.assertEqual({url for url in urls if not re.match(r"data:|http://127\.0\.0\.1:\d+/\w+/", url)}, set())

    def serve_page(self, *words: object, port: int | str = 0) -> tuple[object, str]:
        process = self.start(*words, "--http", port, stdout=subprocess.DEVNULL)
        return process, re.findall(r"http://\S+", read_until(process.stderr, "/\n"))[0]

    def text(self, selector: str) -> str:
        return self.browser.evaluate(f"document.querySelector({json.dumps(selector)}).innerText")

    def number(self, key: str) -> float:
        return float(self.browser.evaluate(f"{figure(key)}.textContent"))

    def style(self, element: str, name: str) -> float:
        return self.browser.evaluate(f"parseFloat(getComputedStyle({element}).{name})")

    def look(self, name: str, must_fit: bool = True) -> None:
        for size, scheme in ((SIDEWAYS, "light"), (SIDEWAYS, "dark"), (SMALL_PHONE, "dark"), (UPRIGHT, "light")):
            self.browser.turn(size, scheme)
            if folder := os.environ.get("MIEVLOG_PICTURES"):
                self.browser.photograph(Path(folder) / f"{name}-{size[0]}-{scheme}.png")
            if must_fit:
                with self.subTest(name=name, size=size):
                    self.assertEqual(self.browser.evaluate(MISFITS), [])

    def enter_distance(self, typed: str) -> None:
        self.browser.tap("#set-distance")
        self.browser.call("Input.insertText", text=typed)
        self.browser.tap("#send")

    def test_a_drive_with_its_distance_and_report_and_a_logger_that_stops_and_comes_back(self):
        browser = self.browser
        self.simulate("town", "--duration", 120, "--cycle", 1, name="out/a")
        self.write(f"out/z{MARKUP}", self.read("out/a"))
        self.keep_priority()
        logger, url = self.serve_page("log", "sim:town,soc=70,celsius=24", "-o", "out")
        browser.open(url)
        browser.wait_for(f"{LIVE} && !document.querySelector('#drive').textContent.match(/(Charge|Range|cell|ure)–/)")
        self.assertAlmostEqual(self.number("level"), 70, delta=3)
        self.assertAlmostEqual(self.number("temperature"), 24, delta=2)
        self.assertGreater(self.style(figure("range"), "fontSize"), 80)

        self.enter_distance("far")
        browser.wait_for("document.querySelector('#distance-error').textContent.includes('2000 km (1242 miles)')")
        self.look("distance", must_fit=False)
        browser.tap("#cancel")
        self.enter_distance("32,5")
        browser.wait_for(f"+{figure('distance')}.textContent > 0")
        self.assertAlmostEqual(self.number("distance"), 32.5, delta=2)
        self.look("drive")
        browser.tap("#units")
        self.assertAlmostEqual(self.number("distance"), 20.2, delta=2)
        self.assertIn("mph", self.text("#drive"))
        self.enter_distance("100")
        browser.wait_for("document.querySelector('#caution').textContent.includes('No speed gives the range')")
        self.look("short")

        # A frozen logger takes the request and never answers. One that has ended refuses it.
        browser.evaluate("window.notReloaded = true")
        drive = "document.querySelector('#drive')"
        logger.send_signal(signal.SIGSTOP)
        browser.wait_for(f"!({LIVE})")
        self.assertLess(self.style(drive, "opacity"), 0.5)
        logger.send_signal(signal.SIGCONT)
        browser.wait_for(LIVE)
        self.stop(logger)
        self.assertRegex(self.read("out/Info_*").decode(), "set to 32.5 km(?s:.*)set to 160.9 km")
        browser.wait_for("document.querySelector('#old').textContent.includes('No answer')")
        self.assertRegex(self.text("#old"), r"Not live since \d+:\d\d:\d\d")
        self.assertLess(self.style(drive, "opacity"), 0.5)
        self.assertAlmostEqual(self.number("level"), 70, delta=3)
        self.look("stopped")
        browser.tap("#show-health")
        self.assertLess(self.style("document.querySelector('#health')", "opacity"), 0.5)
        self.assertNotIn("Recording", self.text("#health"))
        browser.tap("#show-main")
        self.assertEqual(self.serve_page("log", "sim:town,soc=40", "-o", "out", port=url.split("/")[2])[1], url)
        browser.wait_for(f"{LIVE} && Math.abs({figure('level')}.textContent - 40) <= 1")
        self.assertEqual((self.style(drive, "opacity"), browser.evaluate("window.notReloaded")), (1, True))

        # A phone that is unlocked asks at once, even if a request hangs from before it was locked.
        self.assertEqual(browser.evaluate("""(() => {
          const real = fetch, wake = () => document.dispatchEvent(new Event('visibilitychange'));
          let requests = 0;
          window.fetch = () => { requests++; return new Promise(() => {}); };
          wake();
          window.fetch = (...given) => { requests++; return real(...given); };
          wake();
          window.fetch = real;
          return requests;
        })()"""), 2)

        browser.tap("#report")
        browser.wait_for("document.title === 'Battery report' && document.querySelector('footer ul')")
        self.assertIn(MARKUP, self.text("footer"))
        self.assertEqual(browser.evaluate("document.images.length"), 0)
        self.assertEqual([event["response"]["status"] for event in browser.seen("Network.responseReceived")
                          if event["response"]["url"].endswith("/report")][0], 202)
        self.look("report", must_fit=False)
        browser.tap("a[href='./']")
        browser.wait_for(f"{figure('range', '.unit')}?.textContent === 'mi'")

    def test_a_charge_a_weak_cell_and_text_from_a_file_or_a_table(self):
        browser = self.browser
        lines = self.read(self.simulate("chademo", "--duration", 900, "--cycle", 1, name="charge")).splitlines(True)
        truth = self.truth()
        # With 374 only in the first 5 s of each minute, what follows from it is dimmed alone in between.
        self.write("live", b"".join(line for line in lines if not re.search(rb":(0[5-9]|[1-5]\d)[.,]\d+;374;", line)))
        browser.open(self.serve_page("replay", "live", "--speed", 30)[1])
        browser.wait_for(f"{LIVE} && [...document.querySelectorAll('#charge .stale')].filter((p) => /\\d/.test("
                         "p.children[1].textContent)).map((p) => p.dataset.figure).join() === 'level,to_80,to_full'")
        browser.open(self.serve_page("replay", "charge", "--speed", "max")[1])
        browser.wait_for("document.querySelector('#old').textContent.startsWith('Ended')")
        self.assertRegex(self.text("#charge"), r"To 80 %\s+about \d+ min")
        self.assertNotRegex(self.text("body"), "km/h|Suggested")
        self.near(self.number("charged"), truth["charged_wh"] / 1000, 5)
        curve = browser.evaluate("(({x, width}) => [x, x + width])(document.querySelector('#curve').getBBox())")
        self.assertAlmostEqual(curve[0], 20, delta=1)
        self.assertAlmostEqual(curve[1], self.number("level"), delta=1)
        self.look("charge")

        self.simulate("slow-charge,celsius=48", "--duration", 600, "--cycle", 2, name="hot")
        browser.open(self.serve_page("replay", "hot", "--speed", "max")[1])
        browser.wait_for("document.querySelector('#old').textContent.startsWith('Ended')")
        self.assertRegex(self.text("#charge"), r"To full\s+about \d h")
        self.assertRegex(self.text("#warning"), r"4\d °C")
        self.look("hot")
        browser.tap("#show-health")
        self.assertRegex(self.text("#past-warnings"), r"08:00:\d\d\s.*4\d °C")

        self.simulate("town,weak-cell,low=9C:12", "--duration", 400, "--cycle", 1, name=MARKUP)
        browser.open(self.serve_page("replay", MARKUP, "--speed", "max")[1])
        browser.wait_for("document.querySelector('#old').textContent.startsWith('Ended')")
        self.look("limited")
        browser.tap("#show-cells")
        browser.wait_for("document.querySelector('#flagged').textContent.includes('1G weak')")
        self.assertEqual(browser.evaluate("['#bars i', '#grid span'].map((s) => document.querySelectorAll(s).length)"),
                         [88, 88])
        self.assertTrue(browser.evaluate("document.querySelector('#bars').children[6].classList.contains('weak')"))
        self.look("cells")
        browser.tap("#show-health")
        self.assertIn("Cell 1G, no. 7 is weak", self.text("#verdict"))
        self.assertIn(MARKUP, self.text("#recording"))
        self.assertEqual(browser.evaluate("document.images.length"), 0)
        self.look("health", must_fit=False)

        self.write("odd.table", "frame; 123; 6; 10; 1; 1\nName; 123; b0..b4; 0; text; ; ; 0; From the car\n"
                                "Count; 123; b5; 0; 1; ; <hr>; 0; With a unit from the table\n")
        # A text from the car is taken only if it is all letters and digits.
        self.write("odd", "".join(f"(171593280{second}.0) can0 123#{name.hex()}0{second}\n"
                                  for second, name in enumerate((b"Hello", b"<img>"))))
        browser.open(self.serve_page("replay", "odd", "--table", "odd.table")[1])
        browser.wait_for("document.querySelector('#values').textContent === 'NameHelloCount1<hr>'")
        self.assertEqual(browser.evaluate("document.querySelectorAll('img, hr').length"), 0)
        self.look("values")
