"""The time to 80 % through a dongle. tests/unit/test_charge_time.c has the cases on the whole bus."""

from datetime import datetime

from support import Case


class ChargeTime(Case):
    def test_a_taper_below_the_ceiling_is_seen_by_the_third_minute(self):
        rows, _ = self.log("chademo,gauge=45,capacity=30", "--interval", 5, "--fields", "SoC1,BatACalOut,MinutesTo80")
        start = next(row for row in rows if float(row["BatACalOut"] or 0) < -1)
        end = next(row for row in rows if float(row["SoC1"] or 0) >= 80)
        third = rows[rows.index(start) + 180 // 5]
        left = datetime.fromisoformat(end["Time"]) - datetime.fromisoformat(third["Time"])
        self.near(third["MinutesTo80"], left.seconds / 60, 20)
