# Australia: AS/NZS 4268. See the rules with: dfsd rules AU
# Channels 120-128 (5600-5650 MHz) are not permitted.
country: AU
environment: indoor  # outdoor rules out channels 36-64
radios:
  - interface: wlan0
    preferred: [100/80, 132/80, 52/80]  # best first; leave it out for a uniform random choice
    # scout: wlan1  # a spare radio that runs CACs while wlan0 serves
