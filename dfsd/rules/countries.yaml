# Which file in profiles/ holds a country's rules, today and in older editions.
regimes:
  - profile: eu
    countries: >
      EU AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK
    editions: &etsi {v1.4.1: etsi-v1.4.1, v1.5.1: etsi-v1.5.1, 2010: etsi-v1.5.1}
  - {profile: gb, countries: GB, editions: *etsi}
  - {profile: us, countries: US, editions: {2010: us-2010}}
  - {profile: ca, countries: CA, editions: {2010: ca-2010}}
  - {profile: au, countries: AU, editions: {2010: au-nz-2010}}
  - {profile: nz, countries: NZ, editions: {2010: au-nz-2010}}
  - {profile: tw, countries: TW, editions: {2010: tw-2010}}
  - {profile: jp, countries: JP, editions: {2010: jp-2010}}

# Any other country gets the profile of its DFS region. On a real radio the kernel names the region.
# These lists, as of wireless-regdb 2026.09.03, serve where there is no kernel to ask.
regions:
  etsi:
    profile: eu
    countries: >
      AD AF AI AL AM AN AW AZ BA BH BL BT BW BY CH EG ET FO GE GF GI GL GP HK IL IM IR JO KE KH KN
      KW KZ LC LK LS MA MC MD ME MF MK MQ MR MV MW NA NG OM PF PM QA RE RS SA SM SR SX SY TD TG TN
      TR TZ UA UZ VA VC WF WS YT ZA ZW
  fcc:
    profile: us
    countries: >
      AE AR AS BB BF BM BN BR BS CF CI CN CO CR CU CX DM DO EC FM GD GH GU HN HT JM KY LB MH MN MO
      MP MU MX MY NI PA PE PG PH PR PW PY RW SG SN SV TC TH TT UG UY VE VI VN VU
  jp:
    profile: jp
    countries: BD BO BZ CL DZ KP KR NP
