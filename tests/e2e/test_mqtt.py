"""Publishing to MQTT: its settings, and Debian's mosquitto on loopback."""

import json
import re
import select
import socket
import stat
from datetime import datetime
from typing import Any

from support import BUILD, PATIENCE_S, ROOT, START, Case, read_until, rows_of

CONFIG = ".config/mievlog/config.ini"
SECRET = "hunter2"
CONNACK = b"\x20\x02\x00\x00"
FAILURE = "cannot publish to the MQTT broker"
SUCCESS = "publishing to the MQTT broker"


def messages_of(text: str) -> list[tuple[str, str]]:
    return [line.partition("\t")[::2] for line in text.splitlines() if not line.startswith("$SYS")]


def announcements(retained: dict[str, str]) -> dict[str, Any]:
    """By the topic that each announces."""
    configs = [json.loads(text) for topic, text in retained.items() if topic.startswith("homeassistant/")]
    return {config["state_topic"]: config for config in configs}


def entities(retained: dict[str, str], prefix: str = "mievlog") -> set[str]:
    """The topics that hold a value."""
    return {topic for topic in retained if topic.startswith(f"{prefix}/") and not topic.endswith("/availability")}


def unavailable(retained: dict[str, str]) -> set[str]:
    """The columns that Home Assistant would show as unavailable."""
    return {topic.rpartition("/")[2] for topic, config in announcements(retained).items()
            if not {"all": all, "any": any}[config.get("availability_mode", "all")](
                retained.get(entry["topic"]) == "online" for entry in config.get("availability", []))}


class Settings(Case):
    def mode(self) -> int:
        return stat.S_IMODE((self.dir / CONFIG).stat().st_mode)

    def test_a_bad_url_is_explained(self):
        for url, message in (("127.0.0.1", "expected mqtt://"), ("mqtt://", "host"), ("mqtt://[::1", "host"),
                             ("mqtt://@127.0.0.1", "user"), ("mqtt://127.0.0.1:0", "port"),
                             ("mqtt://127.0.0.1:65536", "port"), ("mqtt://127.0.0.1/a/#", "+ or #"),
                             ("mqtt://127.0.0.1/$SYS", "start with $"), ("mqtt://127.0.0.1/a\tb", "printable"),
                             ("mqtt://127.0.0.1/homeassistant", "Home Assistant's own")):
            self.refuses(message, "config", "--mqtt", url, status=2)
        for url in ("mqtt://127.0.0.1", "mqtts://me@example.org@[::1]:1/cars/ion/"):
            self.assertIn(f'\nmqtt = "{url}"\n', self.mievlog("config", "--mqtt", url)[0])

    def test_the_password_is_never_printed(self):
        self.write(CONFIG, f"mqtt-password = {SECRET}\n")
        out, err = self.mievlog("config")
        self.assertNotIn(SECRET, out + err)
        self.assertIn("mqtt-password is set", err)
        self.assertNotIn("--mqtt-password", self.mievlog("log", "--help")[0])
        for option, message in ((f"--mqtt-password={SECRET}", "not an option"), (f"--mqtt-passwd={SECRET}", "unknown"),
                                (f"--mqtt=mqtt://me:{SECRET}@127.0.0.1", "must not hold a password")):
            err = self.mievlog("config", option, status=2)[1]
            self.assertIn(message, err)
            self.assertNotIn(SECRET, err)
        for line in ("mqtt-password %s", "mqtt-password: %s", "mqtt-password %s=1", "mqtt-password-%s", "password %s",
                     "mqtt-pasword = %s", "MQTT password %s;1", "mqtt-password =\n%s", "mqtt mqtt://me:%s@127.0.0.1",
                     "mqtt = mqtt://me:%s@127.0.0.1", "mqtt = mqtt://me:%s#1@127.0.0.1", "mqtt = me:%s@127.0.0.1"):
            self.write(CONFIG, f"load = 80\n{line % SECRET}\n")
            err = self.mievlog("config", status=1)[1]
            self.assertRegex(err, r"config.ini:\d")
            self.assertNotIn("hunter", err, line)

    def test_a_password_that_would_be_cut_short_is_refused(self):
        for password in (f"{SECRET}#2", f"{SECRET} ;2", f'"{SECRET}'):
            self.write(CONFIG, f"mqtt-password = {password}\n")
            err = self.mievlog("config", "--save", "--force", status=1)[1]
            self.assertIn("must be in quotes", err)
            self.assertNotIn(SECRET, err)
            self.assertEqual(self.read(CONFIG).decode(), f"mqtt-password = {password}\n")

    def test_saving_keeps_the_password_of_the_file_and_takes_none_from_the_environment(self):
        self.env["MIEVLOG_MQTT_PASSWORD"] = SECRET
        self.mievlog("config", "--save")
        self.assertNotIn(SECRET.encode(), self.read(CONFIG))
        line = "\nmqtt-password = \" a#b;c'd\"e\\ \"\n"
        for before, options in (("", ()), ("lod = 80", ("--config", "/dev/null"))):
            self.write(CONFIG, before + line)
            self.mievlog("config", "--save", "--force", *options)
            self.assertIn(line.encode(), self.read(CONFIG))

    def test_saving_lets_no_more_people_read_the_file(self):
        self.mievlog("config", self.write("other.ini", f"mqtt-password = {SECRET}\n"), "--save")
        self.assertEqual(self.mode(), 0o600)
        for mode in (0o600, 0o640):
            self.write(CONFIG, "load = 80\n")
            (self.dir / CONFIG).chmod(mode)
            self.mievlog("config", "--save", "--force")
            self.assertEqual(self.mode() & ~mode, 0)


class Publishing(Case):
    def setUp(self) -> None:
        super().setUp()
        self.env["PATH"] += ":/usr/sbin"
        if b"libmosquitto.so." not in (BUILD / "mievlog").read_bytes():
            self.lacks("libmosquitto-dev")
        self.need("mosquitto", "mosquitto_sub")
        self.port = self.reserve_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.login: list[object] = []

    def bind(self, host: str, port: int) -> socket.socket:
        server = socket.socket()
        self.addCleanup(server.close)
        server.settimeout(PATIENCE_S)
        server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        server.bind((host, port))
        return server

    def reserve_port(self) -> int:
        """A socket that is bound but does not listen keeps other tests off the port, and lets the broker have it."""
        self.server = self.bind("127.0.0.1", 0)
        return self.server.getsockname()[1]

    def start_broker(self, more: str = "allow_anonymous true") -> Any:
        # Started as root, it would otherwise become a user who cannot read the test's files.
        self.write("broker.conf", f"user root\nlistener {self.port} 127.0.0.1\n{more}\n")
        broker = self.start("-c", "broker.conf", program="mosquitto")
        read_until(broker.stderr, "running")
        return broker

    def subscribe(self) -> tuple[Any, dict[str, str]]:
        """The subscriber, and what was retained. The broker's version is retained too, and comes last."""
        subscriber = self.start("-h", "127.0.0.1", "-p", self.port, "-t", "#", "-t", "$SYS/broker/version",
                                "-F", r"%t\t%p", *self.login, program="mosquitto_sub")
        return subscriber, dict(messages_of(read_until(subscriber.stdout, "$SYS/broker/version\tmosquitto")))

    def retained(self) -> dict[str, str]:
        return self.subscribe()[1]

    def await_message(self, topic: str, payload: str) -> Any:
        subscriber, retained = self.subscribe()
        if retained.get(topic) != payload:
            read_until(subscriber.stdout, f"{topic}\t{payload}\n")
        return subscriber

    def start_logger(self, *options: object) -> Any:
        return self.start("log", "sim:parked,soc=63", "--mqtt", self.url, "-o", "out", *options)

    def attempt(self, url: str, *options: object) -> str:
        """The messages of a short log, which must record whatever the broker does."""
        rows, messages = self.log("parked,soc=63", "--duration", 5, "--mqtt", url, *options)
        self.assertEqual(rows[-1]["SoC1"], "63.0")
        return messages

    def mock_lookup(self, addresses: str) -> None:
        self.env |= {"LD_PRELOAD": str(BUILD / "tests/liblookup.so"), "SHIM_ADDRESSES": addresses}
        self.assertTrue((BUILD / "tests/liblookup.so").exists())
        self.url = f"mqtt://broker.invalid:{self.port}"

    def accept(self, reply: bytes) -> socket.socket:
        """Plays a broker as far as its reply to CONNECT."""
        peer = self.server.accept()[0]
        self.addCleanup(peer.close)
        peer.settimeout(PATIENCE_S)
        self.assertEqual(peer.recv(1000)[0], 0x10)
        peer.sendall(reply)
        return peer

    def test_a_charge_leaves_its_values_and_announcements_retained(self):
        self.start_broker()
        self.env["TZ"] = "NST3:30"
        self.log("slow-charge,soc=55,odometer=43210", "--duration", 60, "--mqtt", self.url, "--decimal=,")
        retained = self.retained()
        configs = announcements(retained)
        self.assertEqual(set(configs), entities(retained))
        self.assertTrue(12 <= len(configs) <= 24 and "mievlog/VIN" not in configs, configs)
        self.assertEqual([retained[f"mievlog/{name}"] for name in ("Odometer", "state", "status")],
                         ["43210", "charging", "offline"])
        self.near(retained["mievlog/SoC1"], 55, 1)
        self.assertRegex(retained["mievlog/updated"], "^2024-05-17T08:0(0:59|1:00)-03:30$")
        keys = ("device_class", "unit_of_measurement", "state_class", "suggested_display_precision")
        for name, expected in {
                "SoC1": ["battery", "%", "measurement", 1], "RestRange": ["distance", "km", "measurement", 1],
                "Odometer": ["distance", "km", "total_increasing", 0], "BatWCalOut": ["power", "W", "measurement"],
                "BatteryV": ["voltage", "V", "measurement", 1], "BatACalOut": ["current", "A", "measurement"],
                "BatteryTmax": ["temperature", "°C", "measurement"], "BatCapAh": [None, "Ah", "measurement"],
                "SoH": [None, "%", "measurement"], "updated": ["timestamp", None, None, None]}.items():
            self.assertEqual([configs[f"mievlog/{name}"].get(key) for key in keys[:len(expected)]], expected, name)
        status = json.loads(retained["homeassistant/binary_sensor/mievlog/status/config"])
        self.assertEqual([status[key] for key in ("device_class", "payload_on", "payload_off")],
                         ["connectivity", "online", "offline"])
        self.assertEqual(set(status["device"]), {"identifiers", "name", "model", "sw_version"})
        for config in configs.values():
            self.assertEqual(config["device"], status["device"])
            self.assertNotIn("availability_topic", config)
        self.assertEqual(unavailable(retained), {"BatWCalOut", "BatACalOut", "ChargeVAC", "ChargeAAC"})

    def test_power_and_current_are_available_only_while_they_are_fresh(self):
        self.start_broker()
        mains, pack = {"ChargeVAC", "ChargeAAC"}, {"BatWCalOut", "BatACalOut"}

        # Each run is cut off, so the next finds its values retained. The charge's mains values stay behind.
        for words, state, stale in (("slow-charge", "charging", set()), ("asleep", "asleep", mains | pack),
                                    ("motorway", "driving", mains), ("motorway,key-cycle@20", "asleep", mains | pack)):
            subscriber, retained = self.subscribe()
            logger = self.start("log", f"sim:{words}", "--speed", 10, "--wait", "--mqtt", self.url, "-o", "out")
            text = ""
            while ([retained.get(f"mievlog/{name}") for name in ("status", "state")] != ["online", state]
                   or unavailable(retained) != stale or len(mains & {topic[8:] for topic in retained}) < 2):
                if "\n" not in text:
                    text += read_until(subscriber.stdout, "\n")
                line, text = text.split("\n", 1)
                retained.update(messages_of(line))
            logger.kill()
            self.await_message("mievlog/status", "offline")
            self.assertEqual(unavailable(self.retained()), mains | pack)

    def test_the_example_automation_names_entities_that_are_announced(self):
        self.start_broker()
        self.attempt(self.url)
        self.attempt(f"{self.url}/Cars/C-Zero")
        ids = {config["default_entity_id"] for config in announcements(self.retained()).values()}
        named = set(re.findall(r"entity_id: (\w*sensor\.\w+)", (ROOT / "docs/mqtt.md").read_text()))
        self.assertEqual(len(named), 3)
        self.assertLessEqual(named | {"sensor.cars_c_zero_charge_level"}, ids)

    def test_the_evcc_example_selects_the_car_and_reads_topics_that_are_published(self):
        self.start_broker()
        self.attempt(self.url)
        example = (ROOT / "docs/mqtt.md").read_text().partition("## evcc")[2].split("```")[1]
        self.assertEqual(re.findall(r"vehicle: (\w+)", example), re.findall(r"- name: (\w+)", example))
        self.assertEqual([float(self.retained()[topic]) > 0 for topic in re.findall(r"topic: (\S+)", example)],
                         [True] * 3)

    def test_ids_are_the_same_at_every_run_and_differ_by_prefix(self):
        self.start_broker()
        self.attempt(f"{self.url}/a/b")
        first = announcements(self.retained())
        for prefix in ("a/b", "a_b", "a-2Fb"):
            self.attempt(f"{self.url}/{prefix}")
        configs = announcements(self.retained())
        self.assertLessEqual(first.keys(), configs.keys())
        self.assertEqual({topic: configs[topic] for topic in first}, first)
        self.assertEqual(len({config["unique_id"] for config in configs.values()}), 3 * len(first))
        self.assertEqual(len({config["device"]["identifiers"][0] for config in configs.values()}), 3)

    def test_changes_come_at_most_every_five_seconds_and_the_last_before_the_car_sleeps(self):
        self.start_broker()
        subscriber = self.subscribe()[0]
        logger = self.start("log", "sim:motorway,key-cycle@27", "--speed", 30, "--start", START, "--mqtt", self.url,
                            "--fields", "Distance,BatCapAh", "-o", "out")
        seen = messages_of(read_until(subscriber.stdout, "mievlog/state\tasleep\n").partition("\tasleep\n")[0])
        read_until(subscriber.stdout, "mievlog/state\tdriving\n")
        self.stop(logger)
        times = [datetime.fromisoformat(text).timestamp() for topic, text in seen if topic == "mievlog/updated"]
        self.assertTrue(2 <= len(times) <= 27 // 5 + 2, times)
        self.assertEqual([topic for topic, _ in seen].count("mievlog/BatCapAh"), 1)
        rows = [row for row in self.rows("out", "--interval", 0, "--fields", "Distance") if row["Time"][14:] < "01"]
        self.assertEqual([dict(seen)["mievlog/Distance"], dict(seen)["mievlog/updated"]],
                         [rows[-1]["Distance"], f"{rows[-1]['Time'][:19]}+00:00"])

    def test_the_state_says_what_the_car_does(self):
        self.start_broker()
        for words, state in (("parked", "parked"), ("town", "driving"), ("chademo", "charging"),
                             ("town,elm327", "driving"), ("asleep", "asleep")):
            self.log(words, "--duration", 40, "--mqtt", f"{self.url}/{words}", status=int(state == "asleep"))
            self.assertEqual(self.retained()[f"{words}/state"], state)
        self.assertEqual(entities(self.retained(), "asleep") - {"asleep/warning"}, {"asleep/state", "asleep/status"})

    def test_names_from_a_table_make_no_other_topic_and_break_no_json(self):
        self.start_broker()
        names = [b"a/b", b"a_b", b"a%b", b"status"]
        self.write("odd.table", b"include; imiev\n" + b"".join(
            b'%s; 373; none; %d; 1; ; \xb0"\\"; 0; Odd\n' % (name, number) for number, name in enumerate(names)))
        self.attempt(self.url, "--table", "odd.table", "--fields", "SoC1,a?b,status,KeyOn/Off")
        retained = self.retained()
        values = {topic[8:]: text for topic, text in retained.items() if topic.startswith("mievlog/")}
        expected = {"a_b": "0", "a_b_2": "1", "a%b": "2", "status_2": "3", "KeyOn_Off": "1", "status": "offline"}
        self.assertEqual({name: values.get(name) for name in expected}, expected)
        self.assertEqual(set(announcements(retained)), {f"mievlog/{name}" for name in values})
        self.assertEqual(announcements(retained)["mievlog/a_b"]["unit_of_measurement"], '°"\\"')
        for topic in retained:
            self.assertRegex(topic, r"(?a)^(mievlog/[^/]+|homeassistant/(binary_)?sensor/mievlog/[\w-]+/config)$")

    def test_the_vin_is_published_only_by_name(self):
        self.start_broker()
        self.attempt(self.url, "--fields", "*")
        self.assertIn("mievlog/Cell12D", self.retained())
        self.assertNotIn("mievlog/VIN", self.retained())
        self.attempt(self.url, "--fields", "SoC1,vin")
        self.assertEqual(self.retained()["mievlog/VIN"], self.rows("out", "--fields", "VIN")[-1]["VIN"])
        self.assertNotIn("state_class", announcements(self.retained())["mievlog/VIN"])

    def test_the_configuration_publishes_a_dongle_but_not_the_simulator(self):
        self.start_broker()
        self.write(CONFIG, f"mqtt = {self.url}\n")
        self.assertIn("only with --mqtt", self.log("parked", "--duration", 5)[1])
        self.assertEqual(self.retained(), {})
        logger = self.start("log", self.serve("parked,soc=63", "--tcp", 0))
        self.await_message("mievlog/SoC1", "63.0")
        self.stop(logger)

    def test_old_records_from_a_download_are_not_published(self):
        self.start_broker()
        messages = self.log("emo", "--table", "emo", "--download", "all", "--mqtt", self.url)[1]
        self.assertIn("not published", messages)
        self.assertEqual(self.retained(), {})

    def test_a_broker_that_starts_late_and_restarts_gets_everything(self):
        logger = self.start_logger()
        read_until(logger.stdout, "\n", 3)
        for cause in ("Connection refused", "the connection was lost"):
            messages = read_until(logger.stderr, cause)
            broker = self.start_broker()
            self.await_message("mievlog/status", "online")
            retained = self.retained()
            self.assertEqual((retained["mievlog/SoC1"], retained["mievlog/state"]), ("63.0", "parked"))
            self.assertIn("mievlog/SoC1", announcements(retained))
            messages += read_until(logger.stderr, SUCCESS)
            self.assertEqual(messages.count(cause), 1)
            self.stop(broker)
        self.stop(logger)

    def test_the_will_says_offline_after_kill_9(self):
        self.start_broker()
        logger = self.start_logger()
        self.await_message("mievlog/SoC1", "63.0")
        subscriber = self.await_message("mievlog/status", "online")
        logger.kill()
        read_until(subscriber.stdout, "mievlog/status\toffline\n")
        self.assertEqual([self.retained()[f"mievlog/{name}"] for name in ("status", "SoC1")], ["offline", "63.0"])

    def test_a_password_is_used_and_a_wrong_one_is_told_once(self):
        password = f"{SECRET} #;"
        self.call("mosquitto_passwd", "-c", "-b", "users", "car", password)
        broker = self.start_broker("password_file users")
        self.login = ["-u", "car", "-P", password]
        self.assertIn("wants a user and a password", self.attempt(self.url))
        self.url = self.url.replace("//", "//car@")
        self.assertIn("set mqtt-password", self.attempt(self.url))
        self.write(CONFIG, f'mqtt-password = "{password}" ; for the broker\n')
        self.env["MIEVLOG_MQTT_PASSWORD"] = SECRET
        while select.select([broker.stderr], [], [], 0)[0] and broker.stderr.read(65536):
            pass  # The refusals of the attempts above.
        logger = self.start_logger()
        read_until(broker.stderr, "not authorised", 5)
        messages = self.stop(logger)
        self.assertEqual((messages.count(FAILURE), messages.count("refuses the user car or the password")), (1, 1))
        self.assertEqual(self.retained(), {})
        kept = messages.encode() + b"".join(path.read_bytes() for path in self.dir.glob("out/*"))
        del self.env["MIEVLOG_MQTT_PASSWORD"]
        kept += self.attempt(self.url).encode() + self.read("out/Info_*")
        self.assertEqual(self.retained()["mievlog/SoC1"], "63.0")
        self.assertNotIn(SECRET, f"{kept!r}{self.retained()}")

    def test_tls_takes_only_a_trusted_certificate_for_that_host(self):
        self.need("openssl")
        for name in ("good", "other"):
            self.call("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                      "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key",
                      "-out", f"{name}.pem")
        port = self.reserve_port()
        self.start_broker(f"allow_anonymous true\nlistener {port} 127.0.0.1\ncertfile good.pem\nkeyfile good.key")
        url = f"mqtts://127.0.0.1:{port}"
        self.assertIn("not signed by one of the system's", self.attempt(url))
        for name, message in (("other.pem", "not signed by one in other.pem"), ("absent", "cannot read absent"),
                              ("broker.conf", "holds no certificate")):
            self.assertIn(message, self.attempt(url, "--mqtt-ca", name))
        self.assertIn("mqtts://", self.attempt(f"mqtt://127.0.0.1:{port}"))
        self.assertIn(FAILURE, self.attempt(f"mqtts://127.0.0.1:{self.port}", "--mqtt-ca", "good.pem"))
        self.assertEqual(self.retained(), {})
        self.attempt(f"{url}/file", "--mqtt-ca", "good.pem")
        self.env["SSL_CERT_FILE"] = "good.pem"  # OpenSSL then takes this for the system's.
        self.attempt(f"{url}/system")
        self.assertEqual([self.retained()[f"{prefix}/SoC1"] for prefix in ("file", "system")], ["63.0", "63.0"])
        self.mock_lookup("127.0.0.1")
        self.assertIn("for another host", self.attempt(f"mqtts://broker.invalid:{port}"))

    def test_tls_names_a_closed_port_and_tries_both_ip_versions(self):
        self.need("openssl")
        self.call("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj",
                  "/CN=good", "-addext", "subjectAltName=DNS:broker.invalid", "-keyout", "key", "-out", "good.pem")
        self.assertRegex(self.attempt(f"mqtts://127.0.0.1:{self.port}", "--mqtt-ca", "good.pem"),
                         "Connection refused|check the port")  # By the library's version.
        self.start_broker("allow_anonymous true\ncertfile good.pem\nkeyfile key")
        self.bind("127.0.0.2", self.port)
        self.mock_lookup("::ffff:127.0.0.2 127.0.0.1")
        messages = self.attempt(f"mqtts://broker.invalid:{self.port}", "--mqtt-ca", "good.pem")
        self.assertEqual((messages.count(SUCCESS), messages.count(FAILURE)), (1, 0), messages)

    def test_a_name_that_is_not_found_is_told_once(self):
        self.mock_lookup("")
        logger = self.start_logger()
        messages = read_until(logger.stderr, "looking up broker.invalid", 3) + self.stop(logger)
        self.assertEqual((messages.count(FAILURE), messages.count("its name was not found (Name or")), (1, 1))

    def test_a_look_up_that_never_ends_costs_no_row_and_does_not_keep_the_logger(self):
        expected = self.log("town", "--duration", 20)[0]
        self.mock_lookup("hang")
        rows, messages = self.log("town", "--duration", 20, "--mqtt", self.url)
        self.assertEqual(rows, expected)
        self.assertEqual((messages.count(FAILURE), messages.count("the look-up of its name")), (1, 1))

    def test_an_address_that_does_not_answer_is_passed_over(self):
        # Linux drops the SYNs for a socket whose queue is full.
        self.bind("127.0.0.2", self.port).listen(0)
        self.addCleanup(socket.create_connection(("127.0.0.2", self.port)).close)
        self.start_broker()
        subscriber = self.subscribe()[0]
        self.mock_lookup("127.0.0.2 127.0.0.1")
        logger = self.start_logger()
        self.assertTrue(select.select([subscriber.stdout], [], [], 100)[0], "Linux gives up only after 127 s")
        read_until(subscriber.stdout, "mievlog/SoC1\t63.0\n")
        self.stop(logger)

    def test_a_broker_that_confirms_nothing_gets_only_a_few_messages_and_then_a_retry(self):
        self.server.listen()
        logger = self.start_logger("--fields", "*")
        with self.accept(CONNACK).makefile("rb") as stream:
            self.assertLess(len(stream.read()), 20 * 500)
        self.accept(b"").close()
        logger.terminate()
        out, err = (text.decode() for text in logger.communicate(timeout=PATIENCE_S))
        self.assertEqual((logger.returncode, err.count("it does not answer"), err.count(SUCCESS)), (0, 1, 0), err)
        self.assertEqual(rows_of(out)[-1]["SoC1"], "63.0")

    def test_two_loggers_with_one_prefix_are_told_so(self):
        self.start_broker()
        for logger in (self.start_logger(), self.start_logger()):
            read_until(logger.stderr, "another logger")

    def test_connections_that_work_and_then_fail_are_not_told_of_at_each_retry(self):
        self.server.listen()
        logger = self.start_logger()
        for ending in ("close", "close", "close", "silence"):
            with self.accept(CONNACK) as peer, peer.makefile("rb") as stream:
                self.assertEqual(stream.read(1), b"\x33")  # A retained PUBLISH with QoS 1.
                peer.sendall(b"\x40\x02\x00\x01")  # The first message's PUBACK.
                if ending == "close":
                    peer.shutdown(socket.SHUT_WR)
                stream.read()
        self.accept(b"").close()
        self.server.close()
        messages = self.stop(logger)
        self.assertEqual([messages.count(text) for text in ("was lost", "keeps breaking", "does not answer", SUCCESS)],
                         [1, 1, 0, 3], messages)

    def test_a_broker_that_works_and_then_sends_unasked_is_not_taken_for_a_weak_network(self):
        self.server.listen()
        logger = self.start_logger()
        for _ in range(2):
            with self.accept(CONNACK) as peer, peer.makefile("rb") as stream:
                stream.read(1)
                peer.sendall(b"\x40\x02\x00\x01" + b"\x30\x05\x00\x01tab")  # A PUBACK, and a message.
                stream.read()
        read_until(logger.stderr, "keeps breaking; it sends data that was not asked for")

    def test_a_broker_that_sends_unasked_is_dropped_and_told_of_once(self):
        self.server.listen()
        logger = self.start_logger()
        # A message with QoS 2, which the library would keep; then one of 256 MB, which it would buffer.
        self.accept(CONNACK + b"\x34\x05\x00\x01t\x00\x01")
        messages = read_until(logger.stderr, "not asked for")
        with self.assertRaises(ConnectionError):
            self.accept(CONNACK + b"\x30\xff\xff\xff\x7f").sendall(bytes(32 << 20))
        self.server.close()
        self.assertEqual((messages + self.stop(logger)).count("not asked for"), 1)
