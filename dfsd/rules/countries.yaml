# Which file in profiles/ holds a country's rules, today and in older editions.
regimes:
  - profile: eu
    region: etsi
    countries: >
      EU AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK
    editions: &etsi {v1.4.1: etsi-v1.4.1, v1.5.1: etsi-v1.5.1, 2010: etsi-v1.5.1}
  - {profile: gb, region: etsi, countries: GB, editions: *etsi}
  - {profile: us, region: fcc, countries: US, editions: {2010: us-2010}}
  - {profile: ca, region: fcc, countries: CA, editions: {2010: ca-2010}}
  - {profile: au, region: etsi, countries: AU, editions: {2010: au-nz-2010}}
  - {profile: nz, region: etsi, countries: NZ, editions: {2010: au-nz-2010}}
  - {profile: tw, region: fcc, countries: TW, editions: {2010: tw-2010}}
  - {profile: jp, region: jp, countries: JP, editions: {2010: jp-2010}}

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

# The remaining country codes. Unless the kernel knows better, they have no DFS channels.
without_region: >
  AG AO AQ AX BI BJ BQ BV CC CD CG CK CM CV CW DJ EH ER FJ FK GA GG GM GN GQ GS GT GW GY HM ID IN
  IO IQ JE KG KI KM LA LR LY MG ML MM MS MZ NC NE NF NR NU PK PN PS RU SB SC SD SH SJ SL SO SS ST
  SZ TF TJ TK TL TM TO TV UM VG XK YE ZM
