"""report --html, as a browser sees it."""

import html
import json
import os
import re
import statistics

import plant
from support import Case

# Run in the page, so that the figures are those of its layout.
PROBE = """<script>addEventListener("load", () => {
  const all = selector => [...document.querySelectorAll(selector)];
  const sticksOut = text => {
    const inner = text.getBoundingClientRect(), outer = text.closest("svg").getBoundingClientRect();
    return inner.left < outer.left - 1 || inner.right > outer.right + 1 || inner.bottom > outer.bottom + 1;
  };
  const shown = selector => all(selector).filter(each => !each.closest("details:not([open])"));
  const pixels = text => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a;
  parent.postMessage(JSON.stringify({
    height: document.documentElement.scrollHeight,
    tiles: all(".tile").map(tile => [tile.querySelector("b").textContent, tile.getBoundingClientRect().bottom]),
    links: all("nav a").map(link => document.querySelector(link.hash).textContent),
    folded: all("details:not([open]) summary").map(summary => summary.textContent),
    smallest_px: Math.min(...shown("svg text").map(pixels)),
    marks: all(".mark + text").map(text => text.textContent),
    text: document.body.innerText,
    charts: all("svg").map(svg => svg.getAttribute("aria-label")),
    cells: all(".cell").length,
    weak: all(".weak title").map(title => title.textContent),
    clipped: shown("svg text").filter(sticksOut).map(text => text.textContent),
    wide: document.documentElement.scrollWidth > innerWidth,
    fetched: performance.getEntriesByType("resource").length,
    images: all("img").length}), "*");
})</script>"""
# A browser's window cannot be as narrow as a phone, but a frame can.
FRAME = """<!DOCTYPE html><title></title><script>onmessage = message => document.title = message.data</script>
<iframe src="probed.html" width="{}" height="800"></iframe>"""


def chart_of(page, name):
    return re.search(rf'(?s)aria-label="{re.escape(name)}".*?</svg>', page)[0]


def y_values(chart, places):
    """What places on a chart stand for, by its own ticks."""
    (y0, v0), (y1, v1), *_ = [(float(y), float(value)) for y, value in
                              re.findall(r'd="M\d+ ([\d.]+)H\d+"/><text[^>]*>([-\d.]+)<', chart)]
    return [v0 + (float(y) - y0) * (v1 - v0) / (y1 - y0) for y in places]


def dots(chart, style):
    return y_values(chart, re.findall(rf'class="dot {style}" cx="[\d.]+" cy="([\d.]+)"', chart))


class Html(Case):
    def chromium(self, *words):
        self.need("chromium")
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        return self.call("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                         "--disable-background-networking", "--disable-component-update",
                         "--disable-sync", f"--user-data-dir={self.dir}/profile", *as_root, *words)[0]

    def probe(self, logs, width=900):
        self.mievlog("report", logs, "--html", "page.html", "--force")
        self.write("frame.html", FRAME.format(width))
        self.write("probed.html", self.read("page.html") + PROBE.encode())
        dom = self.chromium("--hide-scrollbars", "--virtual-time-budget=5000", "--dump-dom",
                            (self.dir / "frame.html").as_uri())
        return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))

    def test_the_page_in_a_browser(self):
        self.log("town,weak-cell,elm327", "--duration", 400, "--interval", 60)
        self.simulate("chademo,weak-cell", "--cycle", 2, "--start", "2024-07-01T12:00:00", name="out/charge")
        self.write("out/z<img src=x>", self.read("out/charge"))
        page = self.probe("out")
        self.assertIn("Cell 1G, no. 7 is weak", page["text"][:1200])
        self.assertIn("z<img src=x> overlaps", page["text"])
        self.assertEqual((page["cells"], set(page["weak"])), (2 * 88, {"Cell 1G, no. 7"}))
        self.assertEqual((page["clipped"], page["wide"], page["fetched"], page["images"]), ([], False, 0, 0))
        for chart in ("Speed (km/h)", "Power (kW)", "Charge (%)", "Battery temperature (°C)", "Charge curve",
                      "Resistance of each cell", "Capacity of each cell",
                      "Each cell's deviation against charge level", "Capacity (Ah)"):
            self.assertIn(chart, page["charts"])
        self.chromium("--print-to-pdf=page.pdf", (self.dir / "page.html").as_uri())
        self.assertIn(len(re.findall(rb"/Type /Page\b", self.read("page.pdf"))), range(2, 7))

    def test_the_charts_of_events_fit(self):
        frames = plant.load(self.dir / self.simulate("town,80-cells", "--duration", 150, "--cycle", 1))
        self.write("scare", plant.as_log(plant.plant(plant.turtle(frames, 35, 5), plant.reads("11C", 2.25, 20, 1),
                                                     plant.reads("1A", 2.1, 100, 1))))
        page = self.probe("scare")
        self.assertEqual([chart for chart in page["charts"] if "event" in chart],
                         ["Cell voltage around the event", "Current around the event"] * 2)
        self.assertEqual((page["clipped"], page["wide"]), ([], False))

    def test_three_years_open_with_the_four_answers_on_a_desk_and_on_a_phone(self):
        for quarter in range(13):
            start = f"{2021 + quarter // 4}-{1 + 3 * (quarter % 4):02}-10T12:00:00"
            words = f"town,capacity={40 - quarter / 2},odometer={60000 + 2000 * quarter}"
            words += ",heater,celsius=3" if quarter % 4 == 0 else ",celsius=22"
            self.simulate(words, "--duration", 900, "--cycle", 2, "--start", start, name=f"in/{quarter:02}")
        report = self.report("in")
        answers = [report["range"]["km"], report["battery"]["soh_percent"],
                   report["battery"]["ageing"]["percent_per_year"]]
        for width, most_px in ((1100, 3200), (390, 4500)):
            page = self.probe("in", width)
            for (text, _), value in zip(page["tiles"], answers):
                self.assertAlmostEqual(float(text.split()[0]), value, delta=0.55)
            self.assertEqual(page["tiles"][3][0], "Log a slow charge")
            self.assertLess(page["tiles"][3][1], 500)
            self.assertEqual(page["links"][1:4], ["Health over time", "Range and temperature", "Cells"])
            self.assertIn("Trips (13 rows)", page["folded"])
            self.assertEqual((page["clipped"], page["wide"]), ([], False))
            self.assertGreater(page["smallest_px"], 10.5)
            self.assertLess(page["height"], most_px)
        page = self.read("page.html").decode()
        heated = dots(chart_of(page, "Consumption against temperature"), "red pale")
        self.assertEqual(len(heated), 4)
        self.near(heated[-1], self.truth()["driven_wh"] / self.truth()["km"], 2)
        cold, warm = dots(chart_of(page, "Range against temperature"), "green")
        self.near(cold, report["range"]["cold_km"], 3)
        self.near(warm, report["range"]["warm_km"], 3)
        self.chromium("--print-to-pdf=page.pdf", (self.dir / "page.html").as_uri())
        self.assertIn(len(re.findall(rb"/Type /Page\b", self.read("page.pdf"))), (2, 3))

    def test_a_reset_gauge_is_marked_and_a_check_gives_age_and_rapid_charging(self):
        for month, capacity in enumerate((30, 30, 45, 45), 1):
            self.simulate(f"town,capacity={capacity},odometer={60000 + 100 * month}", "--duration", 60,
                          "--start", f"2024-0{month}-10T12:00:00", name=f"out/{month}")
        self.assertNotIn("Battery age", self.mievlog("report", "out", "--html", "-")[0])
        self.mievlog("check", "sim:parked,capacity=45", "-o", "out", "--start", "2024-05-01T12:00:00")
        page = self.probe("out", 390)
        self.assertEqual(set(page["marks"]), {"1"})
        self.assertIn("1 gauge jumped", page["text"])
        # The simulated battery unit counts 3650 days, 24,000 Ah from the mains and 1500 Ah by CHAdeMO.
        self.assertIn("the car's own figure jumped in 2024-03", page["text"])
        self.assertIn("Battery age: 10.0 years", page["text"])
        self.assertIn("Rapid-charged: 1500 Ah, or 6 % of all charging", page["text"])
        self.assertEqual((page["clipped"], page["wide"]), ([], False))

    def test_what_to_do_begins_with_the_most_urgent(self):
        def first_step(*words):
            return re.search("What to do<b>(.*?)</b>", self.mievlog("report", *words, "--html", "-")[0])[1]

        self.simulate("town,weak-cell", "--duration", 400, "--cycle", 2, name="out/drive")
        self.assertEqual(first_step("out"), "Look into cell 1G")
        self.mievlog("check", "sim:parked,unit=761:P1A79", "-o", "out", "--start", "2024-05-18T12:00:00")
        self.assertEqual(first_step("out"), "Have the fault codes seen to")
        self.write("mine.table", "include; imiev\nfault-code; 761; P1A79; stop; Mine\n")
        self.assertEqual(first_step("out", "--table", "mine.table"), "Do not drive or charge")

    def test_the_fitted_curve_meets_its_dots_and_modules_have_their_medians(self):
        self.simulate("commute,old,worn=7C:35,km=35", "--cycle", 1)
        page = self.mievlog("report", "sim.txt", "--html", "-")[0]
        chart = chart_of(page, "Each cell's deviation against charge level")
        line = y_values(chart, re.findall(r"[ML][\d.]+ ([\d.]+)", re.search('"line red" d="([^"]*)', chart)[1]))
        misses = [abs(fitted - measured) for fitted, measured in zip(line, dots(chart, "red"))]
        self.assertGreater(len(misses), 8)
        self.assertLess(statistics.mean(misses), 6)
        shown = re.findall(r"<title>Module (\d+)</title>.*?>([\d.]+)</text>", chart_of(page, "Resistance of each cell"))
        self.assertEqual(len(shown), 12)
        cells = self.report("sim.txt")["battery"]["cells"]
        for module, mohm in shown:
            own = [cell["resistance_mohm"] for cell in cells if cell["name"][:-1] == module]
            self.near(mohm, statistics.median(own), 1)

    def test_dates_on_an_axis_lie_within_the_logs_and_stand_apart(self):
        self.simulate("town", "--duration", 30, "--start", "2015-05-02T12:00:00", name="first")
        for last in ("2015-05-03", "2015-05-20", "2015-07-09", "2015-09-20", "2016-03-27", "2018-12-31", "2034-12-31"):
            self.simulate("town", "--duration", 30, "--start", f"{last}T12:00:00", name=last)
            chart = chart_of(self.mievlog("report", "first", last, "--html", "-")[0], "Capacity (Ah)")
            places, dates = zip(*re.findall(r'<text x="([\d.]+)"[^>]*>(\d{4}[-\d]*)<', chart))
            self.assertTrue("2015-05-02" <= dates[0] < dates[-1] <= last, dates)
            self.assertGreater(min(float(b) - float(a) for a, b in zip(places, places[1:])), 7.5 * len(dates[0]))

    def test_the_speed_axis_starts_at_zero_in_either_unit(self):
        lines = self.read(self.simulate("motorway", "--duration", 300, "--cycle", 2)).splitlines(True)
        self.write("cruise.txt", b"".join(lines[:1] + lines[len(lines) // 2:]))
        for units, title in (("km", "km/h"), ("miles", "mph")):
            page = self.mievlog("report", "cruise.txt", "--units", units, "--html", "-")[0]
            chart = chart_of(page, f"Speed ({title})")
            self.assertIn('class="zero"', chart, units)

    def test_the_page_needs_nothing_and_hides_the_serial_number(self):
        self.simulate("town", "--duration", 30)
        page = self.mievlog("report", "sim.txt", "--html", "-")[0]
        self.assertNotRegex(page, "(?i)https?:|src=|href=.[^#]|<script|url\\(|@import|nan\\b")
        self.assertIn("JMBLDHA3WBU******", page)
        self.assertNotIn("004711", page)
        self.assertIn("JMBLDHA3WBU004711", self.mievlog("report", "sim.txt", "--html", "-", "--show-vin")[0])
        self.refuses("--force", "report", "sim.txt", "--html", "sim.txt")

    def page_of(self, *words):
        return self.mievlog("report", *words, "--html", "-")[0]

    def test_a_checks_counts_are_dated_and_go_with_their_pack(self):
        self.mievlog("check", "sim:parked,old", "-o", "in", "--start", "2021-01-01T12:00:00")
        self.simulate("town,old", "--duration", 600, "--cycle", 2, "--start", "2023-01-01T12:00:00", name="in/a")
        self.assertRegex(self.page_of("in"),
                         "(?s)10.0 years[^<]* on 2021-01-01.*1500 Ah[^<]* by 2021-01-01.*remembers m")
        self.simulate("town,changed-pack,odometer=61300", "--duration", 600, "--cycle", 2, name="in/b")
        page = self.page_of("in")
        self.assertIn("the pack had been changed", page)
        self.assertNotRegex(page, "Battery age|Rapid-charged|remembers measuring")

    def test_no_repair_is_not_the_answer_for_cells_that_were_not_tested(self):
        page = self.page_of(self.data("cases/everyday/new-nmc-cells"))
        self.assertRegex(page, "What to do<b>Set --chemistry nmc</b>Log a slow charge")

    def test_the_first_printed_pages_say_what_the_logs_could_not_tell(self):
        self.need("pdftotext")
        faults = "worn=7C:35,resistance=1G:90,resistance=4A:90,invalid=3B,stuck=9D,silent=11,bad-sensor=2"
        for month in (1, 6):
            self.simulate(f"town,soc=45,celsius={4 * month},{faults}", "--duration", 900, "--cycle", 2,
                          "--start", f"2024-0{month}-10T12:00:00", name=f"in/{month}")
        self.write("page.html", self.page_of("in"))
        self.chromium("--print-to-pdf=page.pdf", (self.dir / "page.html").as_uri())
        self.assertRegex(self.call("pdftotext", "-l", 2, "page.pdf", "-")[0],
                         "(?s)What to do.*could not tell.*true capacity.*Health over time.*Cell 7C")

    def test_the_resistance_has_its_temperature(self):
        page = self.page_of(self.simulate("town,celsius=4", "--duration", 400, "--cycle", 2))
        self.assertRegex(page, r"resistance is \d+ mΩ at [45] °C")
