# New Zealand: AS/NZS 4268. See the rules with: dfsd rules NZ
# Channels 120-128 need a 600 s CAC, and are left out unless the driver runs one.
country: NZ
environment: indoor  # or outdoor
radios:
  - interface: wlan0
    preferred: [100/80, 132/80, 52/80]  # best first; leave it out for a uniform random choice
    # scout: wlan1  # a spare radio that runs CACs while wlan0 serves
