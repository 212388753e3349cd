from tests.valuation.world import World, bond, share


def test_a_bond_whose_curve_starts_late_is_said_to_lack_the_curve(tmp_path):
    world = World(tmp_path)
    world.curve = world.curve["2007-03":]
    world.book([bond("2009-03-02"), share("2009-03-02", "A", 1000)])
    assert "has no rates of the curve USD yet" in world.findings.detail["position-not-listed"]
