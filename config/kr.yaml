# South Korea. See the rules with: dfsd rules KR
# A CAC must come just before use, so a return without an outage needs a second receiver.
country: KR
environment: indoor  # or outdoor
radios:
  - interface: wlan0
    preferred: [100/80, 149/80, 52/80]  # best first; leave it out for a uniform random choice
    # scout: wlan1  # a spare radio that runs CACs while wlan0 serves
