from dfsd.rules.channels import channels_in
from dfsd.rules.tdwr import Location, NearbyRadar, radars_near

KM_PER_DEGREE = 111.19


def north_of_atlantas_radar(km):
    return Location(33.6462 + km / KM_PER_DEGREE, -84.2622)


def test_the_rule_reaches_35_km():
    [radar] = radars_near(north_of_atlantas_radar(34.9))
    assert (radar.site, radar.frequency_mhz, round(radar.distance_km, 1)) == ("ATL", 5615, 34.9)
    assert radars_near(north_of_atlantas_radar(35.1)) == ()


def test_a_channel_a_full_30_mhz_away_is_open():
    assert channels_in(NearbyRadar("", 5610, 0).mask) == (120, 124)
    assert channels_in(NearbyRadar("", 5615, 0).mask) == (120, 124, 128)


def test_a_city_can_have_several():
    assert {"ADW", "DCA"} <= {radar.site for radar in radars_near(Location(38.89, -77.03))}
