import pytest


def test_a_clean_network_has_no_warnings(network):
    assert network.warnings() == []


def test_swapped_coordinates_get_a_warning(network):
    [finding] = network.edit("sites.csv", "48.2,16.37", "16.37,48.2").load().warnings
    assert finding.row == 6 and "swapped" in finding.message


def test_a_site_at_zero_zero_is_far(network):
    [finding] = network.edit("sites.csv", "47.37,8.54", "0,0").load().warnings
    assert (finding.row, finding.message) == (3, "the site is far from all the others")


@pytest.mark.parametrize(("x", "num_warnings"), [("16.37", 0), ("1637", 1)])
def test_a_site_may_be_far_on_a_plane(network, x, num_warnings):
    assert len(network.edit("sites.csv", "lat,lon", "y,x").edit("sites.csv", "16.37", x).warnings()) == num_warnings


def test_the_date_line_is_no_distance(network):
    for old, new in (("6.95", "178"), ("8.54", "177"), (",13,", ",179,"), ("2.35", "176"), ("16.37", "-179")):
        network.edit("sites.csv", old, new)
    assert network.warnings() == []


def test_repeated_demand_gets_a_warning(network):
    [finding] = network.edit("demand.csv", "NA,1200", "NA,1000\nNA,200").load().warnings
    assert (finding.row, finding.message) == (3, "repeated demand is added up")
