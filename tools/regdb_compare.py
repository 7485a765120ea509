"""Compares regdb.csv, as dfsd reads it, with what the real kernel makes of each country.

python -m tools.lab run --kernel 6.12 -- python3 -m tools.regdb_compare
"""

import sys
import time

from dfsd.core.events import Hardware
from dfsd.linux.wiphy import Wiphy
from dfsd.rules.channels import BIT, SPANS
from dfsd.rules.regdb import WORLD, domain_of, listed_countries
from tools.lab.paths import GUEST_JOB
from tools.lab.rig import radios

_FIELDS = "country", "region", "permitted", "dfs", "cac_s", "indoor_only", "eirp_dbm"


def differences(real: Hardware, country: str) -> list[str]:
    # mac80211_hwsim has no channel 144.
    listed = Hardware.under(domain_of(country), lambda _: 60.0, lacking=BIT[144])
    fields = [name for name in _FIELDS if getattr(real, name) != getattr(listed, name)]
    return fields + [str(span) for span in SPANS if real.permits(span) != listed.permits(span)]


def main() -> int:
    if not GUEST_JOB.exists():
        sys.exit("this sets the kernel's country, so it runs only in the lab")
    countries = [*listed_countries(), WORLD]
    radios.load(1, countries[-2])
    wiphy, differing = Wiphy.open("wlan0"), 0
    for country in countries:
        radios.set_country(country)
        time.sleep(0.5)
        if found := differences(wiphy.read_channels()[0].hardware, country):
            differing += 1
            print(f"{country} differs in {', '.join(found)}")
    print(f"{differing} of {len(countries)} domains differ")
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
