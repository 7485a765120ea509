# Japan: W52, W53 and W56. See the rules with: dfsd rules JP
# Channels 36-48 are the only ones without DFS. Carrier sense is the radio's job.
country: JP
environment: indoor  # outdoor rules out channels 36-64
radios:
  - interface: wlan0
    preferred: [100/80, 132/80, 52/80]  # best first; leave it out for a uniform random choice
    # scout: wlan1  # a spare radio that runs CACs while wlan0 serves
