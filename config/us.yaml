# United States: 47 CFR 15.407. See the rules with: dfsd rules US
# A CAC must come just before use, so a return without an outage needs a second receiver.
country: US
environment: indoor  # or outdoor
# location: {latitude: 40.64, longitude: -73.78}  # keeps clear of terminal weather radars
radios:
  - interface: wlan0
    preferred: [100/80, 132/80, 52/80]  # best first; leave it out for a uniform random choice
    # scout: wlan1  # a spare radio that runs CACs while wlan0 serves
