# Sweden: EN 301 893. See the rules with: dfsd rules SE
# Channels 120-128 need a 600 s CAC, and are left out unless the driver runs one.
country: SE
environment: indoor  # outdoor rules out channels 36-64
radios:
  - interface: wlan0
    preferred: [100/80, 52/80]  # best first; leave it out for a uniform random choice
    # scout: wlan1  # a spare radio that runs CACs while wlan0 serves
