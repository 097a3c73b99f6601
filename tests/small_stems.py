"""Problems with ships or targets that are small enough for brute force."""

from jaxce import Problem


def tiny_stem(**keys):
    """Two ships, for which a fast train is dear and a slow one cheap, and a store that fills."""
    return Problem(
        **{
            "ports": [{"name": "West", "unload": 1, "ship_rate": 0.7, "storage": 8}],
            "trains": [
                {"name": "Fast", "count": 1, "capacity": 4, "cost": 9},
                {"name": "Slow", "count": 1, "capacity": 4, "pace": 1.5, "cost": 2},
            ],
            "silos": [
                {"name": "Hill", "outbound": 2, "inbound": 2, "load": 1}
                | {"tonnes": {"APW": 4, "Barley": 4}},
                {"name": "Vale", "outbound": 3, "inbound": 4, "load": 1, "tonnes": {"APW": 4}},
            ],
            "ships": [
                {"name": "Dodo", "arrives": 6, "cargo": {"Barley": 4}, "demurrage": 240},
                {"name": "Moa", "arrives": 9, "cargo": {"APW": 8}, "demurrage": 120},
            ],
            **keys,
        }
    )


def tiny_shift(**keys):
    """The far silo has a target, and the near one gives more tonnes."""
    return Problem(
        **{
            "objective": "tonnes",
            "until": 10,
            "ports": [{"name": "Dump", "unload": 1}],
            "trains": [{"name": "Truck", "count": 1, "capacity": 4}],
            "silos": [
                {"name": "Near", "outbound": 1, "inbound": 1, "load": 0, "tonnes": 12},
                {"name": "Far", "outbound": 2, "inbound": 2, "load": 0, "tonnes": 8, "target": 8},
            ],
            **keys,
        }
    )
