"""What the logger tells MQTT of itself: the true time, and a link that is lost."""

import time
from datetime import datetime

import test_mqtt
from support import PATIENCE_S, START, read_until


class Logger(test_mqtt.Publishing):
    def start_on_a_dongle(self, *words):
        self.start_broker()
        self.car = self.start("sim", *words, "--tcp", 0)
        device = read_until(self.car.stderr, "\n").split()[-1]
        self.logger, self.faults = self.start_with_faults("log", device, "--mqtt", self.url, "-o", "out")

    def await_updated(self, ahead_s):
        """The car was last heard during this test, by a clock that is so far ahead."""
        subscriber, messages = self.subscribe()
        deadline = time.monotonic() + PATIENCE_S
        while abs(datetime.fromisoformat(messages.get("mievlog/updated", START)).timestamp() - ahead_s
                  - time.time()) > 600:
            self.assertLess(time.monotonic(), deadline, messages)
            messages = dict(test_mqtt.messages_of(read_until(subscriber.stdout, "\n")))

    def test_a_lost_link_ends_the_driving(self):
        self.start_on_a_dongle("motorway")
        self.await_message("mievlog/state", "driving")
        self.car.kill()
        self.await_message("mievlog/state", "asleep")

    def test_a_dongle_that_is_out_of_reach_after_a_power_cut_ends_the_driving(self):
        self.start_on_a_dongle("motorway")
        self.await_message("mievlog/state", "driving")
        self.stop(self.logger, 9, -9)
        self.start("log", "./absent", "--wait", "--mqtt", self.url, "-o", "out")
        self.await_message("mievlog/state", "asleep")

    def test_updated_follows_a_clock_that_is_set_while_driving_or_afterwards(self):
        self.start_on_a_dongle("motorway")
        self.await_updated(0)
        self.faults.clock_step_s = 86400
        self.await_updated(86400)
        self.car.kill()
        self.await_message("mievlog/state", "asleep")
        self.faults.clock_step_s = -86400
        self.await_updated(-86400)
