# China. See the rules with: dfsd rules CN
# 5470-5725 MHz is closed, so 52-64 are the only DFS channels.
country: CN
environment: indoor  # outdoor rules out channels 36-64
radios:
  - interface: wlan0
    preferred: [52/80, 149/80]  # best first; leave it out for a uniform random choice
    # scout: wlan1  # a spare radio that runs CACs while wlan0 serves
